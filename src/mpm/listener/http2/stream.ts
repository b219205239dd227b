import type { ReadyPlan } from "../../../cache/ready-plan.js";
import type { Response } from "../../../cache/response.js";
import { NO_READ_TIMEOUT, type ServerPolicy } from "../../../config/policy.js";
import { UNDELIMITED } from "../../../http/body-decoder.js";
import { DATA, END_STREAM, ErrorCode } from "../../../http/http2/frames.js";
import { encodeBlock, listOf } from "../../../http/http2/hpack-encoder.js";
import type { Priority } from "../../../http/http2/priority.js";
import type { Http2Head } from "../../../http/http2/request.js";
import { CHUNKED } from "../../../http/request-head.js";
import type { Activity } from "../../../plan/scoreboard.js";
import { clock } from "../../../system/clock.js";
import type { Piece } from "../../workers/messages.js";
import { Patience } from "../patience.js";
import { RequestBody } from "../request-body.js";
import type { Services } from "../services.js";
import { type Carrier, Transaction } from "../transaction.js";
import { Download } from "./download.js";
import { writeFrame } from "./output.js";
import type { Session } from "./session.js";
import { Upload } from "./upload.js";
import { acceptsHandshake, handshakeFor, openingBlock } from "./websocket.js";

/** RFC 9110 §15.3.6 forbids it content. */
const RESET_CONTENT = 205;
/** Phases that take longer are waiting for something, and are no reason to hold other streams back. */
const COSTLY_PHASES_MS = 1000;

const timeoutOf = ({ http2, timeoutMs }: ServerPolicy): number => http2.streamTimeoutMs || timeoutMs;

const interim = (status: number, lines: string): Uint8Array => encodeBlock(listOf(status, lines));

/** One stream: its request's way to a plan, and the response as flow control lets it out. */
export class Http2Stream implements Carrier {
  readonly transaction: Transaction;
  /** Present unless the request ended with its head. */
  readonly upload: Upload | undefined;
  isScheduled = false;
  isCostly = false;
  hasBegun = false;
  isClosed = false;
  private download: Download | undefined = undefined;
  /** Whether the body's source owes a piece. */
  private isPulling = false;
  /** When it last made progress, in whole milliseconds. */
  private sinceMs = Math.floor(clock.steadyMs);
  private readonly isWebSocket: boolean;

  constructor(
    private readonly session: Session,
    readonly id: number,
    head: Http2Head,
    hasBody: boolean,
    public priority: Priority,
    /** How much content the client will take. */
    public windowBytes: number,
  ) {
    this.isWebSocket = head.connectProtocol !== undefined;
    this.transaction = new Transaction(
      this,
      this.isWebSocket ? handshakeFor(head) : session.server.http2.takesProxyRequests ? head.inAbsoluteForm() : head,
      session.peer,
      session.served,
    );
    this.upload = hasBody ? new Upload(head.declaredBytes) : undefined;
    if (this.upload === undefined || head.bodyBytes === 0 || head.fault !== 0) return;
    const patience = new Patience(this.server.bodyTimeout, timeoutOf(this.server));
    this.upload.body = new RequestBody(head.bodyBytes === CHUNKED ? UNDELIMITED : head.bodyBytes, patience);
  }

  get services(): Services {
    return this.session.services;
  }

  get server(): ServerPolicy {
    return this.session.server;
  }

  get activity(): Activity {
    return this.transaction.response ? "writing" : this.upload?.body?.wantsBytes ? "reading" : "phases";
  }

  /** Whether the client may still send on it. */
  get isReceiving(): boolean {
    return this.upload !== undefined && !this.upload.hasEnded;
  }

  /** Whether it keeps a body's source waiting for the client. */
  get holdsSource(): boolean {
    return this.transaction.response !== undefined && this.transaction.stream !== undefined && !this.isPulling;
  }

  /** `isStalled` says that the client has no room for its content. */
  begin(isStalled: boolean): void {
    this.hasBegun = true;
    this.sinceMs = Math.floor(clock.steadyMs);
    this.transaction.isStalled = isStalled;
    this.session.setCostly(this, true);
    this.transaction.begin();
  }

  onPlan(transaction: Transaction, isLate: boolean): void {
    const body = this.upload?.body;
    const ready = transaction.ready as ReadyPlan;
    if (transaction.stream === undefined) this.session.setCostly(this, false);
    if (ready.plan.certificateDemand) this.requireHttp11(ready);
    else if (body === undefined || body.isComplete || ready.closes || transaction.stream) this.respond(ready);
    else {
      body.discard(ready.plan.maxBodyBytes, () => {
        if (transaction.isAbandoned) return;
        if (body.fault === 0) return this.respond(ready);
        (this.upload as Upload).body = undefined;
        transaction.refuse(body.fault);
      });
      this.inviteBody();
    }
    if (isLate) this.session.proceed();
  }

  onWaiting(): void {
    if (this.transaction.isStalled) return;
    this.session.setCostly(this, false);
    this.session.proceed();
  }

  pullBody(take: (piece: Piece) => void): void {
    const body = this.upload?.body;
    if (body === undefined) return take(undefined);
    body.pull(take);
    if (this.transaction.response === undefined) this.session.setCostly(this, false);
    this.inviteBody();
    this.session.proceed();
  }

  sendInterim(status: number, _reason: string, lines: string): void {
    this.session.sendHeaders(this.id, interim(status, lines), false);
    this.session.proceed();
  }

  /** Passes on what the client has sent, as far as the request's body wants it. */
  deliver(): void {
    const bytes = this.upload?.deliver() ?? 0;
    if (bytes > 0) this.session.onTaken(this, bytes);
  }

  /** Joins the queue for a turn, if it has anything to do in one. */
  offer(): void {
    if (this.download?.isReading) return;
    if (this.windowBytes > 0 && (this.download !== undefined || this.holdsSource)) this.session.schedule(this);
  }

  /** Sends at most so much, and returns how much of the windows it used. The source is asked only when there is room for more. */
  takeTurn(maxBytes: number): number {
    const { download, session, transaction } = this;
    if (download === undefined) {
      this.pull();
      return 0;
    }
    if (!download.isAtHand(maxBytes, this)) return 0;
    const sent = download.write(session.socket, this.id, maxBytes);
    const used = sent && sent + session.pad(sent, Math.min(this.windowBytes, session.windowBytes));
    this.windowBytes -= used;
    this.sinceMs = Math.floor(clock.steadyMs);
    transaction.bodyBytesOut += sent;
    transaction.bytesOut += used;
    if (download.leftBytes === 0) this.download = undefined;
    if (sent === 0) session.reset(this, ErrorCode.Internal);
    else if (download.leftBytes === 0 && download.isLast) session.finish(this);
    else this.offer();
    return used;
  }

  onFileRead(): void {
    if (this.isClosed) return;
    this.offer();
    this.session.proceed();
  }

  /** `movedMs` is when the connection last got content away. `limitMs` may shorten Timeout. */
  tick(movedMs: number, limitMs: number): void {
    const { transaction, holdsSource, session } = this;
    const waitedMs = clock.steadyMs - this.sinceMs;
    // A source that is only just being asked for its first piece is still at its phases' work.
    const hasContent = holdsSource || transaction.bodyBytesOut > 0 || waitedMs > COSTLY_PHASES_MS;
    if (transaction.response !== undefined && hasContent) session.setCostly(this, holdsSource);
    else if (waitedMs > COSTLY_PHASES_MS && !transaction.isStalled) session.setCostly(this, false);
    const waitsForClient = holdsSource || this.download !== undefined || !this.hasBegun;
    // On a slow link a file may be long in getting its turn. What holds a worker is not given that benefit.
    const stalledMs = holdsSource || this.download?.isReading ? waitedMs : Math.min(waitedMs, clock.steadyMs - movedMs);
    if (waitsForClient && stalledMs > Math.min(timeoutOf(transaction.server), limitMs))
      session.reset(this, this.hasBegun ? ErrorCode.Internal : ErrorCode.RefusedStream);
    else this.upload?.body?.tick();
  }

  onClose(isWhole: boolean): void {
    const { transaction } = this;
    const body = this.upload?.body;
    this.isClosed = true;
    this.download = undefined;
    if (!isWhole) transaction.connectionStatus = "X";
    if (body !== undefined) transaction.bytesIn += body.wireBytes;
    if (transaction.outlivesClient && (this.upload?.keepRest() ?? true)) {
      transaction.orphan(body);
      if (!this.hasBegun) transaction.begin();
    } else {
      transaction.finish(0);
      body?.fail(400);
    }
  }

  /** RFC 9113 §9.2.3 forbids asking for a certificate now. As in httpd, the request is logged as the 403 that it is. */
  private requireHttp11(ready: ReadyPlan): void {
    if (this.transaction.chooseResponse(ready)) this.session.reset(this, ErrorCode.Http11Required);
  }

  private inviteBody(): void {
    const { head, response } = this.transaction;
    if (head.expectsContinue && response === undefined && this.isReceiving && this.upload?.body?.wantsBytes)
      this.session.sendHeaders(this.id, interim(100, ""), false);
    head.expectsContinue = false;
    this.deliver();
  }

  private respond(ready: ReadyPlan): void {
    const { transaction, session } = this;
    const response = transaction.chooseResponse(ready);
    if (response === undefined) return;
    const { status, size } = response;
    if (this.isWebSocket && status < 300) return this.openWebSocket(response);
    if (status < 200) {
      this.services.logs.sayRarely("error", `a response with status ${status} cannot be sent in HTTP/2`);
      return session.reset(this, ErrorCode.Internal);
    }
    if (ready.earlyHints !== undefined) session.sendHeaders(this.id, interim(103, ready.earlyHints), false);
    if (status === RESET_CONTENT) {
      const list = listOf(status, response.fields).filter(([name]) => name !== "content-length");
      this.send(response, encodeBlock(list), false);
    } else this.send(response, response.headerBlock(), size !== 0 && transaction.head.method !== "HEAD");
  }

  /** To a CONNECT, any 2xx says that the tunnel is open. */
  private openWebSocket(response: Response): void {
    const { transaction, upload } = this;
    if (!acceptsHandshake(response, transaction.head)) {
      transaction.response = undefined;
      return transaction.refuse(502);
    }
    if (upload) upload.body = new RequestBody(UNDELIMITED, new Patience(NO_READ_TIMEOUT, Number.POSITIVE_INFINITY));
    this.send(response, openingBlock(response), true);
  }

  private send(response: Response, block: Uint8Array, hasContent: boolean): void {
    const { transaction, session } = this;
    const source = transaction.stream;
    const { maxHeaderBlockBytes } = this.server.http2;
    if (maxHeaderBlockBytes > 0 && block.length > maxHeaderBlockBytes) {
      this.services.logs.sayRarely("error", "a response's head is larger than H2MaxHeaderBlockLen");
      return session.reset(this, ErrorCode.Internal);
    }
    session.sendHeaders(this.id, block, !hasContent);
    transaction.bytesOut += block.length;
    this.sinceMs = Math.floor(clock.steadyMs);
    if (!hasContent) return session.finish(this);
    if (source !== undefined) source.onPiece = (piece) => this.onPiece(piece);
    else this.download = new Download(response.parts, transaction.content, response.size as number, true);
    if (!session.sendsAtOnce(this, this.download?.leftBytes)) this.offer();
  }

  private pull(): void {
    this.isPulling = true;
    this.transaction.stream?.pull();
  }

  private onPiece(piece: Piece): void {
    const { transaction, session } = this;
    const trailers = transaction.stream?.trailers;
    const room = (transaction.response?.size ?? Number.POSITIVE_INFINITY) - transaction.bodyBytesOut;
    this.isPulling = false;
    this.sinceMs = Math.floor(clock.steadyMs);
    if (piece instanceof Uint8Array && piece.length <= room) {
      if (piece.length > 0) this.download = new Download([piece], undefined, piece.length, piece.length === room);
      this.offer();
    } else if (piece === undefined && room === Number.POSITIVE_INFINITY) {
      transaction.responseTrailers = trailers;
      if (trailers === undefined) writeFrame(session.socket, DATA, END_STREAM, this.id);
      else session.sendHeaders(this.id, encodeBlock(listOf(undefined, trailers)), true);
      session.finish(this);
    } else session.reset(this, ErrorCode.Internal);
    session.proceed();
  }
}
