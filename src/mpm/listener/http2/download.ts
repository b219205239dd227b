import type { Content } from "../../../cache/content.js";
import type { Part } from "../../../cache/response.js";
import type { Socket } from "../../../transport/transport.js";
import { writeBytes, writeFile } from "./output.js";

/** Content that is ready to be sent on a stream: a response's parts, or one piece of a body that streams. */
export class Download {
  private index = 0;
  /** Within the current part. */
  private offset = 0;

  /** `isLast` says that the stream ends with it. */
  constructor(
    private readonly parts: readonly Part[],
    private readonly content: Content | undefined,
    public leftBytes: number,
    readonly isLast: boolean,
  ) {}

  /** Returns how much it wrote, which is 0 only if the file has been truncated. */
  write(socket: Socket, id: number, maxBytes: number): number {
    const part = this.parts[this.index] as Part;
    const isLiteral = part instanceof Uint8Array;
    const source = isLiteral ? part : (this.content as Content);
    const start = (isLiteral ? 0 : part.start) + this.offset;
    const partEnd = isLiteral ? part.length : part.end;
    const end = Math.min(partEnd, start + maxBytes);
    const isLast = this.isLast && end - start === this.leftBytes;
    if (source instanceof Uint8Array) writeBytes(socket, id, source, start, end, isLast);
    else if (!writeFile(socket, id, source.fd, start, end, isLast)) return 0;
    this.leftBytes -= end - start;
    this.offset = end < partEnd ? this.offset + end - start : 0;
    if (end === partEnd) this.index++;
    return end - start;
  }
}
