import { BodyDecoder, UNDELIMITED } from "./body-decoder.js";
import { CHUNKED } from "./request-head.js";
import { type ResponseHead, ResponseHeadReader } from "./response-head.js";
import { forbidsContent } from "./status.js";

/** httpd's limit on 1xx responses before the final one. */
const MAX_INTERIM = 10;

/** Finds the head, the content and the end of one HTTP/1 response. */
export class ResponseReader {
  head: ResponseHead | undefined = undefined;
  /** Why the response cannot be completed. */
  fault: string | undefined = undefined;
  /** Whether the connection could carry another request, once this response is complete. */
  leavesConnectionClean = false;
  private heads: ResponseHeadReader;
  private interim = 0;
  private body: BodyDecoder | undefined = undefined;

  /** A piece is valid during its call only. */
  constructor(
    readonly isToHead: boolean,
    private readonly maxHeadBytes: number,
    private readonly onPiece: (piece: Buffer) => void,
  ) {
    this.heads = new ResponseHeadReader(maxHeadBytes);
  }

  get isComplete(): boolean {
    return this.body?.isComplete === true && this.fault === undefined;
  }

  read(bytes: Buffer, start: number, end: number): void {
    let at = start;
    while (at < end && this.fault === undefined && !this.isComplete) {
      if (this.body === undefined) at = this.readHead(bytes, at, end);
      else {
        at = this.body.decode(bytes, at, end, this.onPiece);
        if (this.body.isMalformed) this.fault = "its chunks are malformed";
      }
    }
    if (at < end) this.leavesConnectionClean = false;
  }

  /** The upstream has closed in good order. */
  endInput(): void {
    if (this.body?.declaredBytes === UNDELIMITED) this.body.hasEnded = true;
    else this.fault = "the connection closed";
  }

  private readHead(bytes: Buffer, start: number, end: number): number {
    const stop = this.heads.read(bytes, start, end);
    const { head, fault } = this.heads;
    if (head === undefined) this.fault = fault;
    else if (head.status >= 200) this.beginBody(head);
    else if (head.status === 101) this.fault = "it switched protocols unasked";
    else if (++this.interim > MAX_INTERIM) this.fault = `it sent more than ${MAX_INTERIM} interim responses`;
    else this.heads = new ResponseHeadReader(this.maxHeadBytes);
    return stop;
  }

  /** RFC 9112 §6.3. */
  private beginBody(head: ResponseHead): void {
    const framing = head.isChunked ? CHUNKED : (head.size ?? UNDELIMITED);
    const isEmpty = this.isToHead || forbidsContent(head.status);
    this.head = head;
    this.body = new BodyDecoder(isEmpty ? 0 : framing);
    // Content that an upstream sends where none may be would be taken for the next client's response.
    const mayStray = isEmpty && framing !== 0 && (this.isToHead || framing !== UNDELIMITED);
    this.leavesConnectionClean = head.keepsAlive && !mayStray && (isEmpty || framing !== UNDELIMITED);
  }
}
