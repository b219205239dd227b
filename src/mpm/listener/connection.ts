import type { ReadyPlan } from "../../cache/ready-plan.js";
import { NO_READ_TIMEOUT, type ServerPolicy } from "../../config/policy.js";
import { UNDELIMITED } from "../../http/body-decoder.js";
import { toBuffer } from "../../http/bytes.js";
import { HeadScanner, parseWholeHead } from "../../http/head-parser.js";
import type { Peer, TlsSession } from "../../http/peer.js";
import type { RequestHead } from "../../http/request-head.js";
import type { DirectoryDemand } from "../../plan/plan.js";
import type { ActiveRequest, Activity } from "../../plan/scoreboard.js";
import { clock } from "../../system/clock.js";
import type { Socket, SocketHandler } from "../../transport/transport.js";
import type { Piece } from "../workers/messages.js";
import { CertificateRequest } from "./certificate-request.js";
import { CONTINUE, lastChunk, writeHead, writeParts, writePiece } from "./framing.js";
import { Patience } from "./patience.js";
import { RequestBody } from "./request-body.js";
import type { Managed, Services } from "./services.js";
import { type Carrier, Transaction } from "./transaction.js";

/** What is read ahead of a request in progress. Beyond it the client is made to wait. */
const MAX_UNREAD_BYTES = 64 * 1024;
/** httpd's lingering close: input is discarded until it pauses for the first time, or for the second at most. */
const LINGER_PAUSE_MS = 2000;
const LINGER_MAX_MS = 30_000;
/** When draining, an idle connection stays open this long, in case its next request is already on the way. */
const DRAIN_GRACE_MS = 1000;

/**
 * RFC 9110 §10.1.1: a client that waits for leave to send its body is not asked for it, only to be refused. httpd's
 * file handler does ask, before its 404 or 405.
 */
const refusesUnread = (status: number): boolean => status >= 300 && status !== 404 && status !== 405;

enum Stage {
  /** Before a request's first byte. */
  Idle,
  Head,
  /** Waiting for the plan, or for the request's body. */
  Planning,
  Writing,
  Lingering,
  Closed,
}

/** The HTTP/1 state machine of one connection. It holds no thread and, when idle, no buffer. */
export class Connection implements SocketHandler, Carrier, Managed {
  position = -1;
  private stage = Stage.Idle;
  /** When the stage began or the client last made progress, in whole milliseconds, and how long it may then take. */
  private sinceMs = Math.floor(clock.steadyMs);
  private allowedMs: number;
  protected served = 0;
  private lastUnsentBytes = -1;
  private hasClientEnded = false;
  private closes = false;
  private isMoving = false;
  private isChunked = false;
  private isConsuming = false;
  private owesContinue = false;
  private unread: Buffer | undefined = undefined;
  private partial: { readonly scanner: HeadScanner; readonly patience: Patience } | undefined = undefined;
  protected transaction: Transaction | undefined = undefined;
  private body: RequestBody | undefined = undefined;
  private certificateRequest: CertificateRequest | undefined = undefined;

  constructor(
    readonly services: Services,
    readonly server: ServerPolicy,
    private readonly socket: Socket,
    private peer: Peer = socket,
  ) {
    this.allowedMs = Math.min(server.headTimeout.initialMs || server.timeoutMs, server.timeoutMs);
    socket.handler = this;
  }

  get activity(): Activity {
    if (this.stage >= Stage.Lingering) return "closing";
    if (this.stage === Stage.Writing || this.socket.isCongested) return "writing";
    if (this.stage === Stage.Planning) return this.body?.wantsBytes ? "reading" : "phases";
    return this.stage === Stage.Idle && this.served > 0 ? "keepAlive" : "reading";
  }

  get activeRequests(): ActiveRequest[] {
    return this.transaction ? [this.transaction.describe(this.activity)] : [];
  }

  onData(bytes: Buffer, start: number, end: number): void {
    if (this.stage >= Stage.Lingering) {
      this.allowedMs = Math.min(LINGER_MAX_MS, Math.floor(clock.steadyMs) - this.sinceMs + LINGER_PAUSE_MS);
      return;
    }
    if (this.certificateRequest) return this.certificateRequest.hold(bytes.subarray(start, end));
    const stop = this.unread === undefined ? this.consume(bytes, start, end) : start;
    if (stop === end || this.stage >= Stage.Lingering) return;
    this.unread = Buffer.concat([...(this.unread ? [this.unread] : []), bytes.subarray(stop, end)]);
    if (this.unread.length >= MAX_UNREAD_BYTES && !this.certificateRequest) this.socket.setReading(false);
  }

  onEnd(): void {
    this.hasClientEnded = true;
    if (this.stage >= Stage.Lingering) this.socket.close();
    else this.resume();
  }

  onDrain(): void {
    this.lastUnsentBytes = -1;
    this.sinceMs = Math.floor(clock.steadyMs);
    if (this.stage === Stage.Writing) this.continueWriting();
    this.resume();
  }

  onClose(): void {
    const { transaction, socket } = this;
    const wasLingering = this.stage === Stage.Lingering;
    this.stage = Stage.Closed;
    if (transaction) transaction.connectionStatus = "X";
    if (transaction?.outlivesClient && (this.body?.keepRest(this.unread, false) ?? true)) transaction.orphan(this.body);
    else {
      transaction?.finish(socket.unsentBytes);
      this.body?.fail(400);
    }
    this.services.onClosed(this, wasLingering);
  }

  onPlan(transaction: Transaction, isLate: boolean): void {
    const { body } = this;
    const ready = transaction.ready as ReadyPlan;
    const demand = ready.plan.certificateDemand;
    // What an ErrorDocument has read of the body could not be read again.
    if (demand && !body?.wireBytes && !body?.wantsBytes) return this.askForCertificate(transaction, demand);
    const isUninvited = this.owesContinue && (refusesUnread(ready.plan.status) || transaction.fetch !== undefined);
    // As httpd does, take in the whole body first: it may be too large, and the next request lies behind it.
    if (body === undefined || body.isComplete || isUninvited || ready.closes || transaction.stream)
      this.respond(transaction, ready);
    else {
      body.discard(ready.plan.maxBodyBytes, () => {
        if (transaction.isAbandoned) return;
        if (body.fault === 0) return this.respond(transaction, ready);
        this.closes = true;
        this.body = undefined;
        transaction.refuse(body.fault);
      });
      this.inviteBody();
    }
    if (isLate) this.resume();
  }

  pullBody(take: (piece: Piece) => void): void {
    if (this.body === undefined) return take(undefined);
    this.body.pull(take);
    this.inviteBody();
    if (!this.isConsuming) this.resume();
  }

  sendInterim(status: number, reason: string, lines: string): void {
    if (this.transaction?.head.isHttp11) this.socket.write(toBuffer(`HTTP/1.1 ${status} ${reason}\r\n${lines}\r\n`));
  }

  tick(): void {
    const { socket, partial, transaction } = this;
    if (socket.isCongested) {
      const { unsentBytes } = socket;
      if (unsentBytes !== this.lastUnsentBytes) this.sinceMs = Math.floor(clock.steadyMs);
      this.lastUnsentBytes = unsentBytes;
      if (clock.steadyMs - this.sinceMs > (transaction?.server ?? this.server).timeoutMs) socket.abort();
    } else if (partial?.patience.isExhausted) {
      if (partial.scanner.hasBegun) this.begin(partial.scanner.refuse(408));
      else this.close();
    } else if (this.stage === Stage.Idle || this.stage === Stage.Lingering) {
      if (clock.steadyMs - this.sinceMs > this.allowedMs) this.close();
    } else (this.certificateRequest ?? this.body)?.tick();
  }

  drain(): void {
    if (this.stage !== Stage.Idle || this.served === 0) return;
    this.allowedMs = Math.min(this.allowedMs, Math.floor(clock.steadyMs) - this.sinceMs + DRAIN_GRACE_MS);
  }

  isMovable(sinceMs: number): boolean {
    const isActive = this.stage === Stage.Planning || this.sinceMs >= sinceMs;
    return isActive && this.served > 1 && this.stage < Stage.Lingering && !this.closes && !this.isMoving;
  }

  move(): void {
    this.isMoving = true;
  }

  shed(): boolean {
    const isIdle = this.activity === "keepAlive";
    if (isIdle) this.close();
    return isIdle;
  }

  abort(): void {
    if (this.activity === "keepAlive") this.close();
    else this.socket.abort();
  }

  /** Takes as many bytes as can be acted on now, and returns where it stopped. */
  private consume(bytes: Buffer, start: number, end: number): number {
    let at = start;
    this.isConsuming = true;
    while (at < end) {
      if (this.stage <= Stage.Head && !this.socket.isCongested) at = this.readHead(bytes, at, end);
      else if (this.body?.wantsBytes) at = this.readBody(this.body, bytes, at, end);
      else break;
    }
    this.isConsuming = false;
    return at;
  }

  /** Goes on with input that had to wait. */
  private resume(): void {
    const { unread } = this;
    if (unread) {
      const stop = this.consume(unread, 0, unread.length);
      this.unread = stop < unread.length && this.stage < Stage.Lingering ? unread.subarray(stop) : undefined;
      if (this.unread) return;
      if (!this.hasClientEnded) this.socket.setReading(true);
    }
    if (!this.hasClientEnded) return;
    if (this.body?.wantsBytes) this.body.endInput();
    else if (this.partial?.scanner.hasBegun) this.begin(this.partial.scanner.refuse(400));
    else if (this.stage <= Stage.Head) this.close();
  }

  protected readHead(bytes: Buffer, start: number, end: number): number {
    const { server } = this;
    if (this.partial === undefined) {
      const head = parseWholeHead(bytes, start, end, server);
      if (head !== undefined) {
        this.begin(head);
        return start + head.text.length;
      }
      this.partial = { scanner: new HeadScanner(server), patience: new Patience(server.headTimeout, server.timeoutMs) };
      if (this.served === 0) this.partial.patience.wait(this.sinceMs);
    }
    const { scanner, patience } = this.partial;
    const stop = scanner.scan(bytes, start, end);
    patience.receive(stop - start);
    patience.wait();
    // RFC 9112 §2.2: some clients send a blank line after a body, which begins no request.
    this.stage = scanner.hasBegun ? Stage.Head : Stage.Idle;
    if (scanner.head) this.begin(scanner.head);
    return stop;
  }

  protected readBody(body: RequestBody, bytes: Buffer, start: number, end: number): number {
    return body.take(bytes, start, end);
  }

  private begin(head: RequestHead): void {
    this.stage = Stage.Planning;
    this.partial = undefined;
    if (head.bodyBytes !== 0 && head.fault === 0) {
      const { bodyTimeout, timeoutMs, leniency } = this.server;
      this.body = new RequestBody(head.bodyBytes, new Patience(bodyTimeout, timeoutMs), leniency?.isUnsafe);
      this.owesContinue = head.expectsContinue && head.isHttp11;
    }
    this.transaction = new Transaction(this, head, this.peer, this.served++);
    this.transaction.begin();
  }

  private askForCertificate(transaction: Transaction, demand: DirectoryDemand): void {
    const { socket, peer } = this;
    const { timeoutMs } = transaction.server;
    this.certificateRequest = new CertificateRequest(socket, peer.tls as TlsSession, demand, timeoutMs, (outcome) => {
      this.certificateRequest = undefined;
      if (transaction.isAbandoned) return;
      const { session, held, refusal, closes } = outcome;
      this.peer = { ...peer, tls: session };
      this.closes ||= closes;
      if (held.length > 0) this.unread = Buffer.concat(this.unread ? [this.unread, ...held] : held);
      transaction.reset(this.peer);
      if (refusal) transaction.refuse(refusal);
      else transaction.begin();
      this.resume();
    });
    if (!this.hasClientEnded) socket.setReading(true);
  }

  private inviteBody(): void {
    if (this.owesContinue && this.stage === Stage.Planning && this.body?.wantsBytes) this.socket.write(CONTINUE);
    this.owesContinue = false;
  }

  private mustClose({ head, server, earlierRequests }: Transaction, ready: ReadyPlan): boolean {
    if (ready.closes || head.asksToClose || !server.keepAlive || this.isMoving || this.services.isDraining) return true;
    // RFC 9112 §6.1: after Transfer-Encoding in HTTP/1.0, the framing of what follows is in doubt.
    if (!head.isHttp11 && (!head.asksToKeepAlive || head.bodyBytes < 0)) return true;
    if (this.body !== undefined && !this.body.isComplete) return true;
    return server.maxKeepAliveRequests > 0 && earlierRequests >= server.maxKeepAliveRequests;
  }

  private respond(transaction: Transaction, ready: ReadyPlan): void {
    const response = transaction.chooseResponse(ready);
    if (response === undefined) return;
    const { head, stream, fetch } = transaction;
    const hasContent = head.method !== "HEAD" && response.size !== 0;
    const isUnbounded = hasContent && response.size === undefined;
    const isConnected = fetch?.isTunnel === true && stream === fetch.content && response.status !== 101;
    const isTunnel = response.status === 101 || isConnected;
    if (isTunnel) this.body = new RequestBody(UNDELIMITED, new Patience(NO_READ_TIMEOUT, Number.POSITIVE_INFINITY));
    this.sinceMs = Math.floor(clock.steadyMs);
    this.isChunked = isUnbounded && head.isHttp11 && !isTunnel;
    this.closes ||= this.mustClose(transaction, ready) || (isUnbounded && !this.isChunked);
    this.stage = Stage.Writing;
    writeHead(this.socket, transaction, response, this.closes && !isConnected, this.isChunked);
    if (stream === undefined) {
      if (hasContent) writeParts(this.socket, transaction, response);
    } else if (hasContent) stream.onPiece = (piece) => this.onPiece(transaction, piece);
    else this.endStream(transaction);
    this.continueWriting();
  }

  private onPiece(transaction: Transaction, piece: Piece): void {
    this.sinceMs = Math.floor(clock.steadyMs);
    const room = (transaction.response?.size ?? Number.POSITIVE_INFINITY) - transaction.bodyBytesOut;
    if (piece instanceof Uint8Array && piece.length <= room)
      writePiece(this.socket, transaction, piece, this.isChunked);
    else if (piece === undefined && (room === 0 || room === Number.POSITIVE_INFINITY)) {
      if (this.isChunked) this.socket.write(lastChunk(transaction.stream?.trailers));
      this.endStream(transaction);
    } else {
      // A response cut short must not look complete. Where only the close would end it, that takes a reset.
      this.endStream(transaction);
      if (!this.isChunked && room === Number.POSITIVE_INFINITY) return this.socket.abort();
      this.closes = true;
    }
    this.continueWriting();
    this.resume();
  }

  private endStream(transaction: Transaction): void {
    transaction.responseTrailers = transaction.stream?.trailers;
    transaction.stream?.cancel();
    transaction.stream = undefined;
  }

  /** Write completion: waits for the socket to drain, asks for more of a stream, or ends the transaction. */
  protected continueWriting(): void {
    const transaction = this.transaction as Transaction;
    if (this.socket.isCongested) return;
    if (transaction.stream !== undefined) return transaction.stream.pull();
    const { body, closes } = this;
    if (body !== undefined) {
      transaction.bytesIn += body.wireBytes;
      transaction.trailers = body.trailers;
    }
    if (closes) transaction.connectionStatus = "-";
    transaction.finish(0);
    this.transaction = undefined;
    this.body = undefined;
    this.sinceMs = Math.floor(clock.steadyMs);
    if (closes) return this.closeAfter(transaction.head, body);
    this.stage = Stage.Idle;
    this.allowedMs = transaction.server.keepAliveTimeoutMs;
    if (this.services.closesIdle) this.drain();
  }

  /** Closing a socket that has unread input resets it, which can destroy the response on its way (RFC 9112 §9.6). */
  private closeAfter(head: RequestHead, body: RequestBody | undefined): void {
    body?.fail(400);
    const hasPromisedSilence =
      head.asksToClose && head.fault === 0 && head.bodyBytes === 0 && this.unread === undefined;
    if (this.hasClientEnded || hasPromisedSilence) return this.close();
    this.startLingering();
    this.socket.setReading(true);
    this.socket.end();
  }

  private startLingering(): void {
    if (this.stage < Stage.Lingering) this.services.onLingering();
    this.stage = Stage.Lingering;
    this.allowedMs = LINGER_PAUSE_MS;
    this.partial = undefined;
    this.unread = undefined;
  }

  private close(): void {
    this.startLingering();
    this.socket.close();
  }
}
