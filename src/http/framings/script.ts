import { CgiHeadReader, type HeadOptions } from "../cgi-head.js";
import type { ResponseHead } from "../response-head.js";
import { forbidsContent } from "../status.js";
import type { FramingSink } from "./framing.js";

/** Names and values, in byte strings. */
export type Pairs = readonly (readonly [name: string, value: string])[];

export interface ScriptOptions extends HeadOptions {
  /** As under mod_php, a wrong length is forgotten if that is not too late, and output beyond it is then cut off. */
  readonly mendsLength?: boolean;
}

/** What FastCGI and SCGI share: the response is a script's output, as in CGI. */
export abstract class ScriptFraming {
  readonly wantsBody = true;
  readonly trailers = undefined;
  head: ResponseHead | undefined = undefined;
  fault: string | undefined = undefined;
  isComplete = false;
  leavesConnectionClean = false;
  /** Whether nobody has seen the head yet, because it has come with the bytes that are being read. */
  protected isHeadNew = false;
  private readonly heads: CgiHeadReader;
  private readonly mendsLength: boolean;
  private contentBytes = 0;

  /** `variables` lack CONTENT_LENGTH, which comes from the body itself. */
  constructor(
    protected readonly sink: FramingSink,
    protected readonly variables: Pairs,
    options: ScriptOptions,
  ) {
    this.heads = new CgiHeadReader(options);
    this.mendsLength = options.mendsLength ?? false;
  }

  protected readOutput(bytes: Buffer, start: number, end: number): void {
    const at = this.heads.read(bytes, start, end);
    this.head ??= this.heads.head;
    this.fault ??= this.heads.fault;
    if (this.head === undefined || at === end || forbidsContent(this.head.status)) return;
    if (this.contentBytes + end - at > (this.head.size ?? 0)) this.mendLength();
    const stop = this.head.size === undefined ? end : Math.min(end, at + this.head.size - this.contentBytes);
    this.contentBytes += stop - at;
    if (stop < end && !this.mendsLength) this.failLength();
    else if (stop > at) this.sink.onContent(bytes.subarray(at, stop));
  }

  protected endOutput(): void {
    if (this.contentBytes < (this.head?.size ?? 0)) this.mendLength();
    const { head } = this;
    this.heads.endInput();
    this.fault ??= this.heads.fault;
    if (head && !forbidsContent(head.status) && this.contentBytes < (head.size ?? 0)) this.failLength();
    this.isComplete = this.fault === undefined;
  }

  private mendLength(): void {
    if (this.mendsLength && this.isHeadNew && this.head?.size !== undefined)
      this.head = { ...this.head, size: undefined };
  }

  private failLength(): void {
    this.fault = `the script's output is not the ${this.head?.size} bytes that it declared`;
  }
}
