import type { Framing, FramingSink } from "../../../http/framings/framing.js";
import { opensTunnel } from "../../../http/framings/http.js";
import { IDEMPOTENT_METHODS } from "../../../http/methods.js";
import type { Peer } from "../../../http/peer.js";
import { CHUNKED, type RequestHead } from "../../../http/request-head.js";
import type { ResponseHead } from "../../../http/response-head.js";
import {
  type BalancedErrand,
  type Errand,
  type Failure,
  type Fetched,
  type Reply,
  statusOf,
} from "../../../plan/errand.js";
import { newUniqueId } from "../../../plan/unique-id.js";
import { clock } from "../../../system/clock.js";
import type { Socket, SocketHandler } from "../../../transport/transport.js";
import type { Piece } from "../../workers/messages.js";
import { Election } from "./election.js";
import type { Errands } from "./errands.js";
import { framingFor } from "./framings.js";
import { Inflow, WHOLE_BYTES } from "./inflow.js";
import { Outflow, type PullBody } from "./outflow.js";
import type { Claimant, Pool } from "./pool.js";
import type { ProgramPool } from "./program-pool.js";

/** httpd's measure: a body that ends within it is sent with its length, which many applications need. */
const PREFETCH_BYTES = 16 * 1024;
/** RFC 9110 §10.1.1: an upstream may never send its 100. */
const CONTINUE_WAIT_MS = 1000;

export interface FetchOwner {
  readonly head: RequestHead;
  readonly peer: Peer;
  /** The client's body, or its bytes in a tunnel. */
  pullBody: PullBody;
  onInterim(head: ResponseHead): void;
  /** Called once, when `fetched` is set. Only a failure can come from inside one of the fetch's methods. */
  onFetched(fetch: Fetch): void;
  logTrouble(text: string, module?: string): void;
}

/** A body that is not the client's as it came. `bytes` is a length or CHUNKED. */
export interface OtherBody {
  readonly pull: PullBody;
  readonly bytes: number;
}

/**
 * One errand in progress, in any protocol: the request and its body on their way out, and the response on its way in.
 * The time-out runs only while the upstream is what it waits for.
 */
export class Fetch implements SocketHandler, Claimant, FramingSink {
  position = -1;
  fetched: Fetched | undefined = undefined;
  /** Whether it has begun on the client's body. */
  hasTakenBody = false;
  isTunnel = false;
  readonly content = new Inflow(this);
  /** Under a balancer, that of the member which is being tried. */
  private errand: Errand;
  private readonly election: Election | undefined;
  private body: Outflow | undefined = undefined;
  private pool: Pool | ProgramPool | undefined = undefined;
  private socket: Socket | undefined = undefined;
  private framing: Framing | undefined = undefined;
  /** On a pooled connection that has said nothing yet. */
  private mayBeStale = false;
  private awaitsContinue = false;
  /** While the upstream has yet to answer ping=, and so has not got the whole request. */
  private isPinging = false;
  private sourcePort: number | undefined = undefined;
  private isSent = false;
  private isOver = false;
  private madeId: string | undefined = undefined;
  private readonly startedMs = clock.wallMs;
  private sinceMs = Math.floor(clock.steadyMs);

  /** `id` is the errand's JSON. */
  constructor(
    private readonly errands: Errands,
    errand: Errand | BalancedErrand,
    private readonly id: string,
    private readonly owner: FetchOwner,
  ) {
    const isBalanced = "balancer" in errand;
    this.errand = isBalanced ? (errand.errands.find(Boolean) as Errand) : errand;
    this.election = isBalanced
      ? new Election(errands.balancerFor(errand.balancer), errand, owner.head, owner.peer)
      : undefined;
  }

  /** In base64, if the reply is whole. */
  get wholeContent(): string | undefined {
    return this.fetched?.reply?.isWhole ? this.content.waiting.toString("base64") : undefined;
  }

  start(other?: OtherBody): void {
    const { errand, owner } = this;
    const { head } = owner;
    this.errands.running.add(this);
    const hasBody = errand.sendsBody && (head.bodyBytes !== 0 || head.header("content-length") !== undefined);
    if (other) this.body = new Outflow(this, other.pull, other.bytes, Number.POSITIVE_INFINITY);
    else if (hasBody)
      this.body = new Outflow(this, (take) => this.pullFromClient(take), head.bodyBytes, errand.maxBodyBytes);
    if (hasBody && head.bodyBytes > errand.maxBodyBytes) return this.onBodyFault(413);
    if (this.election) this.awaitMember(this.election);
    else if (!this.errands.isDown(errand.upstream)) this.attempt(errand);
    else this.fail({ kind: "down", cause: "it failed lately, and is left alone for its retry= time" });
  }

  onBody(): void {
    const { body, errand } = this;
    this.sinceMs = Math.floor(clock.steadyMs);
    if (this.isOver) return;
    if (this.pool !== undefined) return this.sendBody();
    const prefetches = errand.prefetches === "always" || (errand.prefetches === "chunked" && body?.length === CHUNKED);
    if (body && prefetches && !this.awaitsContinue && !body.isComplete && body.bytes <= PREFETCH_BYTES) body.pull();
    else this.connect(errand.upstream.mayReuse);
  }

  onBodyFault(status: number): void {
    this.fail({ kind: "client", status, cause: "the request's body did not arrive whole" });
  }

  onConnection(socket: Socket, isReused: boolean): void {
    const { head, peer } = this.owner;
    this.socket = socket;
    this.mayBeStale = isReused;
    this.isSent = false;
    this.sinceMs = Math.floor(clock.steadyMs);
    socket.handler = this;
    const { pingMs, message, upstream } = this.errand;
    this.isPinging = pingMs !== undefined && (message.protocol === "ajp" || Boolean(this.body?.length));
    this.awaitsContinue ||= this.isPinging;
    if (upstream.notesSourcePort) this.sourcePort = socket.localPort;
    this.framing = framingFor(this.errand, head, peer, this);
    this.framing.begin(this.body?.length, this.awaitsContinue);
    this.sendBody();
    // A tunnel that no other proxy has to open is there at once.
    if (this.framing.head) this.advance();
  }

  onNoConnection(failure: Failure): void {
    if (failure.kind === "refused" && !this.election) this.errands.setDown(this.errand.upstream);
    this.fail(failure);
  }

  write(bytes: Uint8Array): void {
    this.socket?.write(bytes);
  }

  writeText(text: string): void {
    this.socket?.writeText(text);
  }

  onContent(piece: Buffer): void {
    this.election?.member?.addTraffic(piece.length);
    this.content.add(piece);
  }

  onInterim(head: ResponseHead): void {
    // The client gets its own 100 when its body is first asked for.
    if (head.status === 100) this.onPong();
    else if (this.errand.passesInterim) this.owner.onInterim(head);
  }

  onPong(): void {
    this.awaitsContinue = false;
    this.isPinging = false;
  }

  uniqueId(): string {
    this.madeId ??= newUniqueId(Math.floor(clock.wallMs / 1000));
    return this.madeId;
  }

  logError(module: string, text: string): void {
    this.owner.logTrouble(text, module);
  }

  refuse(module: string, cause: string): void {
    this.logError(module, `${this.owner.head.path} cannot be sent to ${this.errand.upstream.name}: ${cause}`);
    this.fail({ kind: "client", status: 400, cause });
  }

  onData(bytes: Buffer, start: number, end: number): void {
    this.mayBeStale = false;
    this.sinceMs = Math.floor(clock.steadyMs);
    this.framing?.read(bytes, start, end);
    this.advance();
    this.sendBody();
  }

  onEnd(): void {
    if (this.repeats()) return;
    this.framing?.endInput();
    this.advance();
  }

  onDrain(): void {
    this.sinceMs = Math.floor(clock.steadyMs);
    this.sendBody();
  }

  onClose(): void {
    if (!this.repeats()) this.fail({ kind: "garbled", cause: "no valid response: the connection was reset" });
  }

  setReading(isReading: boolean): void {
    this.sinceMs = Math.floor(clock.steadyMs);
    this.socket?.setReading(isReading);
  }

  /** Once the tunnel's opening has gone to the client, what it sends is no longer HTTP. */
  onFirstPull(): void {
    if (!this.isTunnel) return;
    this.body = new Outflow(this, (take) => this.pullFromClient(take), CHUNKED, Number.POSITIVE_INFINITY);
    this.isSent = false;
    this.sendBody();
  }

  tick(): void {
    const { errand, isTunnel, election } = this;
    if (election && !election.member && !this.isOver) return this.awaitMember(election);
    const timeoutMs = isTunnel ? errand.message.tunnelIdleMs || Number.POSITIVE_INFINITY : errand.upstream.timeoutMs;
    const waitedMs = clock.steadyMs - this.sinceMs;
    if (this.socket === undefined || this.content.isFull || (this.body?.isPulling && !isTunnel)) return;
    if (this.isPinging) {
      if (waitedMs > (errand.pingMs ?? 0) && !this.repeats())
        this.fail({ kind: "refused", cause: `it did not answer ping= in ${errand.pingMs} ms` });
    } else if (this.awaitsContinue && waitedMs > Math.min(CONTINUE_WAIT_MS, timeoutMs)) {
      this.awaitsContinue = false;
      this.onDrain();
    } else if (waitedMs > timeoutMs) this.fail({ kind: "timeout", cause: `it was silent for ${timeoutMs} ms` });
  }

  cancel(): void {
    if (this.fetched) this.stop(false);
    else this.fail({ kind: "client", status: 400, cause: "the client left" });
  }

  private pullFromClient(take: (piece: Piece) => void): void {
    this.hasTakenBody = true;
    this.owner.pullBody(take);
  }

  private awaitMember(election: Election): void {
    const errand = election.next();
    if (errand) return this.attempt(errand);
    if (!election.mayWait) this.fail({ kind: "down", cause: "no member is usable" });
  }

  private attempt(errand: Errand): void {
    this.errand = errand;
    this.pool = undefined;
    const isBodyHeld = this.owner.head.expectsContinue && this.body?.isComplete === false && !this.hasTakenBody;
    this.awaitsContinue = errand.forwardsExpectation && isBodyHeld;
    this.onBody();
  }

  private connect(mayReuse: boolean): void {
    this.pool = this.errands.poolFor(this.errand.upstream);
    this.pool.claim(this, this.errand.upstream, mayReuse);
  }

  private sendBody(): void {
    const { body, framing, socket } = this;
    if (this.isSent || this.awaitsContinue || framing === undefined || socket === undefined) return;
    while (body !== undefined && framing.wantsBody && !socket.isCongested) {
      const piece = body.next();
      if (piece !== undefined) framing.sendBody(piece);
      else if (body.isComplete) break;
      else return body.pull();
    }
    if (body !== undefined && !body.isSent) return;
    this.isSent = true;
    const { message, upstream } = this.errand;
    if (this.isTunnel) return this.endTunnelInput(socket);
    framing.endBody();
    if (message.protocol !== "fcgi" || upstream.keepsConnection) return;
    if (message.isFromPhp || this.errands.phpPeers.has(socket)) socket.end();
  }

  private endTunnelInput(socket: Socket): void {
    const { message } = this.errand;
    if (message.protocol === "http" && message.forbidsHalfClose)
      this.fail({ kind: "client", status: 400, cause: "the client has ended the tunnel" });
    else socket.end();
  }

  /** The one rule for trying again: nothing was sent, or sending it all again can do no harm. */
  private rewinds(): boolean {
    if (this.socket === undefined || this.isPinging) return true;
    return IDEMPOTENT_METHODS.has(this.errand.method) && this.content.bytes === 0 && this.body?.rewind() !== false;
  }

  /** A pooled connection may have gone stale. The request is then sent on a new one. */
  private repeats(): boolean {
    if (!this.mayBeStale || !this.socket || !this.rewinds()) return false;
    this.letGo(false);
    this.connect(false);
    return true;
  }

  /** Hands the request to the balancer's next member. One that is only slow may still be at work on it. */
  private failsOver(election: Election, failure: Failure): boolean {
    election.onFailure(failure, this.errand.upstream.name);
    if (failure.kind === "client" || failure.kind === "timeout" || !this.rewinds()) return false;
    this.letGo(false);
    const errand = failure.kind === "down" ? undefined : election.next();
    if (errand) this.attempt(errand);
    else election.giveUp();
    return errand !== undefined;
  }

  private advance(): void {
    const { head, fault, isComplete, trailers, leavesConnectionClean } = this.framing as Framing;
    if (fault !== undefined) return this.fail({ kind: "garbled", cause: `no valid response: ${fault}` });
    if (head === undefined) return;
    this.isPinging = false;
    const { message } = this.errand;
    this.isTunnel = message.protocol === "http" && opensTunnel(message, head.status);
    if (isComplete) this.stop(leavesConnectionClean && this.isSent && this.errand.upstream.keepsConnection);
    this.content.trailers = trailers;
    this.content.announce(isComplete);
    if (this.fetched) return;
    // Small content that is written just after its head should still leave in one piece with it.
    if (!isComplete && this.content.bytes === 0 && head.size !== undefined && head.size <= WHOLE_BYTES) return;
    // The answer to HEAD has the length of content that it lacks.
    const isSmall = this.content.bytes <= WHOLE_BYTES && this.errand.method !== "HEAD";
    const isWhole = isComplete && isSmall && trailers === undefined && !this.isTunnel;
    this.election?.judge(head.status);
    const { status, reason, names, nameList, values, size } = head;
    this.report({ status, reason, names, nameList, values, size, isWhole }, undefined);
  }

  private fail(failure: Failure): void {
    const { election } = this;
    if (this.isOver || (election && !this.fetched && this.failsOver(election, failure))) return;
    this.stop(false, failure);
    if (!this.fetched) return this.report(undefined, failure);
    // A tunnel has no framing to be cut short, so however it ends is its end.
    if (this.isTunnel) return this.content.announce(true);
    if (failure.kind !== "client")
      this.owner.logTrouble(`${this.errand.upstream.name} cut ${this.owner.head.path} short: ${failure.cause}`);
    this.content.fail(statusOf(failure));
  }

  private report(reply: Reply | undefined, failure: Failure | undefined): void {
    const { id: errand, madeId: uniqueId, sourcePort, startedMs } = this;
    this.fetched = { errand, reply, failure, choice: this.election?.choice, uniqueId, sourcePort, startedMs };
    this.owner.onFetched(this);
  }

  private stop(keepsConnection: boolean, failure?: Failure): void {
    if (this.isOver) return;
    this.isOver = true;
    this.errands.running.delete(this);
    if (this.body) this.election?.member?.addTraffic(this.body.bytes);
    this.election?.leave();
    this.letGo(keepsConnection, failure);
  }

  private letGo(keepsConnection: boolean, failure?: Failure): void {
    const { socket, pool } = this;
    this.socket = undefined;
    this.mayBeStale = false;
    if (socket === undefined) pool?.withdraw(this);
    else if (!keepsConnection || socket.isCongested) pool?.discard(socket, !this.isSent && !this.isTunnel, failure);
    else {
      socket.setReading(true);
      pool?.release(socket, this.errand.upstream, this.framing?.head?.keepAliveMs);
    }
  }
}
