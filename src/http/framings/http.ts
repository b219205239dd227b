import { BodyDecoder, UNDELIMITED } from "../body-decoder.js";
import { toBuffer } from "../bytes.js";
import { CHUNKED } from "../request-head.js";
import { type ResponseHead, ResponseHeadReader } from "../response-head.js";
import type { BadHeaders } from "../response-tidy.js";
import { forbidsContent } from "../status.js";
import type { Framing, FramingSink } from "./framing.js";

/** httpd's limit on 1xx responses before the final one. */
const MAX_INTERIM = 10;
const CRLF = toBuffer("\r\n");
const LAST_CHUNK = toBuffer("0\r\n\r\n");

const ESTABLISHED: ResponseHead = {
  status: 200,
  reason: "",
  names: [],
  values: [],
  size: undefined,
  isChunked: false,
  keepsAlive: false,
};

/** RFC 9110 §9.3.6, §15.2.2. */
export const opensTunnel = ({ isConnect = false }: HttpQuirks, status: number): boolean =>
  status === 101 || (isConnect && status >= 200 && status < 300);

/** How an exchange departs from the usual one. */
export interface HttpQuirks {
  /** Whether it is the forward proxy's CONNECT. One that is merely passed to an application must open nothing. */
  readonly isConnect?: boolean;
  readonly badHeaders?: BadHeaders | undefined;
  /** Whether a body of stated length is followed by an empty line. */
  readonly endsBodyWithCrlf?: boolean | undefined;
}

/** HTTP/1.1 towards an upstream. In a tunnel, the content is whatever comes, and the body whatever is sent. */
export class HttpFraming implements Framing {
  readonly wantsBody = true;
  head: ResponseHead | undefined = undefined;
  fault: string | undefined = undefined;
  leavesConnectionClean = false;
  private heads: ResponseHeadReader;
  private interim = 0;
  private body: BodyDecoder | undefined = undefined;
  private sendsChunks = false;
  private owesCrlf = false;

  /** `lines` are the request's, without those about its body and the blank one. With none, the tunnel is open at once. */
  constructor(
    protected readonly sink: FramingSink,
    private lines: string,
    private readonly maxHeadBytes: number,
    private readonly asksToUpgrade: boolean,
    private readonly quirks: HttpQuirks = {},
  ) {
    this.heads = new ResponseHeadReader(maxHeadBytes, quirks.badHeaders);
  }

  get isComplete(): boolean {
    return this.body?.isComplete === true && this.fault === undefined;
  }

  get trailers(): string | undefined {
    return this.body?.trailers;
  }

  begin(bodyBytes: number | undefined, expectsContinue: boolean): void {
    if (this.lines === "") return this.switchProtocols(ESTABLISHED);
    this.sendsChunks = bodyBytes === CHUNKED;
    this.owesCrlf = this.quirks.endsBodyWithCrlf === true && bodyBytes !== undefined && bodyBytes > 0;
    let ending = expectsContinue ? "Expect: 100-continue\r\n\r\n" : "\r\n";
    if (bodyBytes !== undefined)
      ending = `${this.sendsChunks ? "Transfer-Encoding: chunked" : `Content-Length: ${bodyBytes}`}\r\n${ending}`;
    // Writing flattens this string, so `beginBody` can look at its start without a second copy.
    this.lines += ending;
    this.sink.writeText(this.lines);
  }

  sendBody(piece: Uint8Array): void {
    if (!this.sendsChunks) return this.sink.write(piece);
    this.sink.writeText(`${piece.length.toString(16)}\r\n`);
    this.sink.write(piece);
    this.sink.write(CRLF);
  }

  endBody(): void {
    if (this.sendsChunks) this.sink.write(LAST_CHUNK);
    else if (this.owesCrlf) this.sink.write(CRLF);
  }

  read(bytes: Buffer, start: number, end: number): void {
    let at = start;
    while (at < end && this.fault === undefined && !this.isComplete) {
      if (this.body === undefined) at = this.readHead(bytes, at, end);
      else {
        at = this.body.decode(bytes, at, end, (piece) => this.sink.onContent(piece));
        if (this.body.isMalformed) this.fault = "its chunks are malformed";
      }
    }
    if (at < end) this.leavesConnectionClean = false;
  }

  endInput(): void {
    if (this.body?.declaredBytes === UNDELIMITED) this.body.hasEnded = true;
    else this.fault = "the connection closed";
  }

  private readHead(bytes: Buffer, start: number, end: number): number {
    const stop = this.heads.read(bytes, start, end);
    const { head, fault } = this.heads;
    if (head === undefined) this.fault = fault;
    else if (opensTunnel(this.quirks, head.status)) this.switchProtocols(head);
    else if (head.status >= 200) this.beginBody(head);
    else if (++this.interim > MAX_INTERIM) this.fault = `it sent more than ${MAX_INTERIM} interim responses`;
    else {
      this.heads = new ResponseHeadReader(this.maxHeadBytes, this.quirks.badHeaders);
      this.sink.onInterim(head);
    }
    return stop;
  }

  private switchProtocols(head: ResponseHead): void {
    if (!this.asksToUpgrade) this.fault = "it switched protocols unasked";
    this.head = { ...head, size: undefined };
    this.body = new BodyDecoder(UNDELIMITED);
  }

  /** RFC 9112 §6.3. */
  private beginBody(head: ResponseHead): void {
    const framing = head.isChunked ? CHUNKED : (head.size ?? UNDELIMITED);
    const isToHead = this.lines.startsWith("HEAD ");
    const isEmpty = isToHead || forbidsContent(head.status);
    this.head = head;
    this.body = new BodyDecoder(isEmpty ? 0 : framing, true);
    // Content that an upstream sends where none may be would be taken for the next client's response.
    const mayStray = isEmpty && framing !== 0 && (isToHead || framing !== UNDELIMITED);
    this.leavesConnectionClean = head.keepsAlive && !mayStray && (isEmpty || framing !== UNDELIMITED);
    // Nobody can say where such a response ends.
    if (this.heads.endsAbruptly) this.leavesConnectionClean = false;
  }
}
