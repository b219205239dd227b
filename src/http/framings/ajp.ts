import { toBuffer } from "../bytes.js";
import type { ResponseHead } from "../response-head.js";
import { forbidsContent } from "../status.js";
import { type AjpRequest, forwardRequest, hasOverlongName, integer } from "./ajp-request.js";
import { parseAjpHead } from "./ajp-response.js";
import type { Framing, FramingSink } from "./framing.js";

const Type = { SEND_BODY_CHUNK: 3, SEND_HEADERS: 4, END_RESPONSE: 5, GET_BODY_CHUNK: 6, CPONG: 9 } as const;
const TO_CONTAINER = "\x12\x34";
const FROM_CONTAINER = 0x4142;
const HEADER_BYTES = 4;
/** A packet's header, and the length of the body's piece in it. */
const BODY_HEADER_BYTES = 6;
const END_OF_BODY = toBuffer(TO_CONTAINER + integer(0));
export const CPING = toBuffer(`${TO_CONTAINER}${integer(1)}\x0a`);
export const CPONG = toBuffer(`AB${integer(1)}\x09`);
const NOTHING = Buffer.alloc(0);

/** AJP 1.3. The container asks for each packet of the body, but for the first of a body whose length it is told. */
export class AjpFraming implements Framing {
  readonly trailers = undefined;
  head: ResponseHead | undefined = undefined;
  fault: string | undefined = undefined;
  isComplete = false;
  leavesConnectionClean = false;
  /** The most that the container's open question allows, or 0 if it has none. */
  private askedBytes = 0;
  private unsent: Uint8Array = NOTHING;
  private hasBodyEnded = false;
  /** The start of a packet whose end has not come. */
  private partial: Buffer = NOTHING;
  private contentBytes = 0;
  /** Writes the request's head, once the CPing has been answered. */
  private onPong: (() => void) | undefined = undefined;

  constructor(
    private readonly sink: FramingSink,
    private readonly method: string,
    private readonly request: AjpRequest,
    private readonly packetBytes: number,
  ) {}

  get wantsBody(): boolean {
    return this.askedBytes > 0;
  }

  begin(bodyBytes: number | undefined, asksFirst: boolean): void {
    const payload = forwardRequest(this.method, this.request, bodyBytes);
    const bytes = HEADER_BYTES + payload.length;
    if (bytes > this.packetBytes || hasOverlongName(this.request)) {
      const remedy = "raise ProxyIOBufferSize and the container's packetSize together";
      return this.sink.refuse(
        "proxy_ajp",
        `its head of ${bytes} bytes does not fit a packet of ${this.packetBytes}; ${remedy}`,
      );
    }
    if (asksFirst) {
      this.onPong = () => this.begin(bodyBytes, false);
      return this.sink.write(CPING);
    }
    this.sink.writeText(TO_CONTAINER + integer(payload.length) + payload);
    if (bodyBytes !== undefined && bodyBytes > 0) this.askedBytes = this.packetBytes;
  }

  sendBody(piece: Uint8Array): void {
    this.unsent = piece;
    this.answer();
  }

  endBody(): void {
    this.hasBodyEnded = true;
    this.answer();
  }

  read(bytes: Buffer, start: number, end: number): void {
    let rest = bytes.subarray(start, end);
    if (this.partial.length > 0) rest = Buffer.concat([this.partial, rest]);
    while (rest.length >= HEADER_BYTES && this.fault === undefined && !this.isComplete) {
      const stop = HEADER_BYTES + rest.readUInt16BE(2);
      if (rest.readUInt16BE(0) !== FROM_CONTAINER) this.fault = "the response is not AJP";
      else if (stop > rest.length) break;
      else if (this.onPong) this.readPong(rest[HEADER_BYTES], this.onPong);
      else this.readPacket(rest.subarray(HEADER_BYTES, stop));
      rest = rest.subarray(stop);
    }
    this.partial = rest.length > 0 ? Buffer.from(rest) : NOTHING;
    if (rest.length > 0) this.leavesConnectionClean = false;
  }

  endInput(): void {
    this.fault = "the connection ended before the response did";
  }

  private answer(): void {
    const length = Math.min(this.askedBytes, this.unsent.length, this.packetBytes - BODY_HEADER_BYTES);
    if (this.askedBytes === 0 || (length === 0 && !this.hasBodyEnded)) return;
    this.askedBytes = 0;
    if (length === 0) return this.sink.write(END_OF_BODY);
    this.sink.writeText(TO_CONTAINER + integer(length + 2) + integer(length));
    this.sink.write(this.unsent.subarray(0, length));
    this.unsent = this.unsent.subarray(length);
  }

  private readPong(type: number | undefined, onPong: () => void): void {
    this.onPong = undefined;
    if (type !== Type.CPONG) this.fault = "its answer to CPing is no CPong";
    else {
      onPong();
      this.sink.onPong();
    }
  }

  private readPacket(payload: Buffer): void {
    const { head } = this;
    const type = payload[0];
    const length = payload.length >= 3 ? payload.readUInt16BE(1) : undefined;
    if (type === Type.GET_BODY_CHUNK && length) {
      this.askedBytes = length;
      this.answer();
    } else if (type === Type.SEND_HEADERS && !head) {
      this.head = parseAjpHead(payload);
      if (!this.head) this.fault = "its head is malformed";
    } else if (type === Type.SEND_BODY_CHUNK && head && length !== undefined && 3 + length <= payload.length)
      this.readContent(head, payload.subarray(3, 3 + length));
    else if (type === Type.END_RESPONSE && head) this.endResponse(head, payload[1] === 1);
    else this.fault = `its packet of type ${type} is malformed or out of place`;
  }

  private hasContent({ status }: ResponseHead): boolean {
    return this.method !== "HEAD" && !forbidsContent(status);
  }

  private readContent(head: ResponseHead, piece: Buffer): void {
    if (piece.length === 0 || !this.hasContent(head)) return;
    this.contentBytes += piece.length;
    if (this.contentBytes > (head.size ?? this.contentBytes)) this.fault = "its content is longer than it declared";
    else this.sink.onContent(piece);
  }

  private endResponse(head: ResponseHead, mayReuse: boolean): void {
    if (this.hasContent(head) && this.contentBytes < (head.size ?? 0))
      this.fault = "its content is shorter than it declared";
    this.isComplete = this.fault === undefined;
    this.leavesConnectionClean = mayReuse && this.askedBytes === 0;
  }
}
