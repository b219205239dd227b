import { CgiHeadReader } from "../cgi-head.js";
import type { ResponseHead } from "../response-head.js";
import { forbidsContent } from "../status.js";
import type { FramingSink } from "./framing.js";

/** Names and values, in byte strings. */
export type Pairs = readonly (readonly [name: string, value: string])[];

/** What FastCGI and SCGI share: the response is a script's output, as in CGI. */
export abstract class ScriptFraming {
  readonly wantsBody = true;
  readonly trailers = undefined;
  head: ResponseHead | undefined = undefined;
  fault: string | undefined = undefined;
  isComplete = false;
  leavesConnectionClean = false;
  private readonly heads: CgiHeadReader;
  private contentBytes = 0;

  /** `variables` lack CONTENT_LENGTH, which comes from the body itself. */
  constructor(
    protected readonly sink: FramingSink,
    protected readonly variables: Pairs,
    trustsLength: boolean,
  ) {
    this.heads = new CgiHeadReader(trustsLength);
  }

  protected readOutput(bytes: Buffer, start: number, end: number): void {
    const at = this.heads.read(bytes, start, end);
    this.head = this.heads.head;
    this.fault ??= this.heads.fault;
    if (this.head === undefined || at === end || forbidsContent(this.head.status)) return;
    this.contentBytes += end - at;
    if (this.contentBytes > (this.head.size ?? this.contentBytes)) this.failLength();
    else this.sink.onContent(bytes.subarray(at, end));
  }

  protected endOutput(): void {
    const { head } = this;
    this.heads.endInput();
    this.fault ??= this.heads.fault;
    if (head && !forbidsContent(head.status) && this.contentBytes < (head.size ?? 0)) this.failLength();
    this.isComplete = this.fault === undefined;
  }

  private failLength(): void {
    this.fault = `the script's output is not the ${this.head?.size} bytes that it declared`;
  }
}
