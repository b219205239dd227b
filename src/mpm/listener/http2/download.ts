import type { Content } from "../../../cache/content.js";
import type { Part } from "../../../cache/response.js";
import { COLD_PIECE_BYTES } from "../../../transport/cold-file.js";
import type { Socket } from "../../../transport/transport.js";
import { writeBytes, writeFile } from "./output.js";

const SPENT = new Uint8Array(0);

/** Content that is ready to be sent on a stream: a response's parts, or one piece of a body that streams. */
export class Download {
  private index = 0;
  /** Within the current part. */
  private offset = 0;
  /** What another thread has read of the file from there on. Once it has had to, it reads the rest too. */
  private piece: Uint8Array | undefined = undefined;
  isReading = false;

  /** `isLast` says that the stream ends with it. */
  constructor(
    private readonly parts: readonly Part[],
    private readonly content: Content | undefined,
    public leftBytes: number,
    readonly isLast: boolean,
  ) {}

  /** Whether `write` can go on without waiting for a disk. If not, the stream is told when it can. */
  isAtHand(maxBytes: number, stream: { onFileRead(): void }): boolean {
    const { content, piece } = this;
    const part = this.parts[this.index] as Part;
    if (content === undefined || content instanceof Uint8Array || part instanceof Uint8Array) return true;
    const start = part.start + this.offset;
    if (piece ? piece !== SPENT : content.isResident(start, Math.min(part.end, start + maxBytes))) return true;
    this.isReading = true;
    content.read(start, Math.min(part.end - start, COLD_PIECE_BYTES), (bytes) => {
      this.isReading = false;
      this.piece = bytes;
      stream.onFileRead();
    });
    return false;
  }

  /** Returns how much it wrote, which is 0 only if the file has been truncated. */
  write(socket: Socket, id: number, maxBytes: number): number {
    const part = this.parts[this.index] as Part;
    const isLiteral = part instanceof Uint8Array;
    const source = isLiteral ? part : (this.content as Content);
    const start = (isLiteral ? 0 : part.start) + this.offset;
    const partEnd = isLiteral ? part.length : part.end;
    const piece = isLiteral ? undefined : this.piece;
    if (piece?.length === 0) return 0;
    const end = Math.min(partEnd, start + (piece ? Math.min(piece.length, maxBytes) : maxBytes));
    const isLast = this.isLast && end - start === this.leftBytes;
    if (piece) {
      writeBytes(socket, id, piece, 0, end - start, isLast);
      this.piece = end - start === piece.length ? SPENT : piece.subarray(end - start);
    } else if (source instanceof Uint8Array) writeBytes(socket, id, source, start, end, isLast);
    else if (!writeFile(socket, id, source.fd, start, end, isLast)) return 0;
    this.leftBytes -= end - start;
    this.offset = end < partEnd ? this.offset + end - start : 0;
    if (end === partEnd) this.index++;
    return end - start;
  }
}
