import type { Content } from "../../cache/content.js";
import type { ReadyPlan } from "../../cache/ready-plan.js";
import type { Response } from "../../cache/response.js";
import type { ServerPolicy } from "../../config/policy.js";
import type { Peer } from "../../http/peer.js";
import type { RequestHead } from "../../http/request-head.js";
import type { Logged } from "../../log/items.js";
import { isLogged, type LogMessage } from "../../log/levels.js";
import type { Errand, Fetched } from "../../plan/errand.js";
import type { ActiveRequest, Activity } from "../../plan/scoreboard.js";
import { clock } from "../../system/clock.js";
import type { Piece } from "../workers/messages.js";
import type { BodyStream, RemoteStream } from "../workers/remote-stream.js";
import type { Services } from "./services.js";
import { Fetch, type FetchOwner } from "./upstream/fetch.js";

/** The protocol's side of a transaction. */
export interface Carrier {
  readonly services: Services;
  /** The default server of the connection's address. */
  readonly server: ServerPolicy;
  /** Sends the transaction's plan, or has it refused. `isLate` unless it came straight from the cache. */
  onPlan(transaction: Transaction, isLate: boolean): void;
  readBody(transaction: Transaction): Promise<Piece>;
  /** The request now waits for an upstream or a program. */
  onWaiting?(): void;
}

/** One request on the listener, from its head to its log line, whatever protocol carries it. */
export class Transaction implements Logged, FetchOwner {
  readonly startedWallMs = clock.wallMs;
  readonly startedSteadyMs = clock.steadyMs;
  answeredSteadyMs = clock.steadyMs;
  ready: ReadyPlan | undefined = undefined;
  response: Response | undefined = undefined;
  stream: BodyStream | undefined = undefined;
  fetch: Fetch | undefined = undefined;
  bytesIn: number;
  bytesOut = 0;
  bodyBytesOut = 0;
  connectionStatus = "+";
  logId: string | undefined = undefined;
  isAbandoned = false;
  isUnwanted = false;
  isStalled = false;
  private hasMissed = false;

  constructor(
    private readonly carrier: Carrier,
    readonly head: RequestHead,
    public peer: Peer,
    readonly earlierRequests: number,
  ) {
    this.bytesIn = head.length;
  }

  get timeoutMs(): number {
    return this.carrier.server.timeoutMs;
  }

  get content(): Content | undefined {
    return this.ready?.content;
  }

  /** The virtual host that answers, once that is known. */
  get server(): ServerPolicy {
    return (this.ready && this.carrier.services.policy.servers[this.ready.server]) ?? this.carrier.server;
  }

  /** Whether `begin` would answer it at once. */
  get isCached(): boolean {
    const ready = this.head.fault === 0 ? this.carrier.services.cache.find(this.head, this.peer) : undefined;
    return ready !== undefined && ready.errand === undefined;
  }

  /** Finds the plan in the cache, or asks the phases for it. */
  begin(): void {
    const { cache, dispatcher, errands, counters } = this.carrier.services;
    if (this.head.fault !== 0) return dispatcher.submit(this, this.head.fault, true);
    const ready = cache.find(this.head, this.peer);
    if (ready === undefined) return this.miss();
    if (ready.errand !== undefined)
      return errands.isAllowed(ready.errand) ? this.run(ready, ready.errand) : this.miss();
    counters.cacheHits++;
    this.adopt(ready);
    this.carrier.onPlan(this, false);
  }

  /** Does the same for the second half of a request that has had an errand. */
  onFetched(fetched: Fetched): void {
    const { cache, counters } = this.carrier.services;
    const ready = fetched.reply && cache.find(this.head, this.peer, fetched);
    if (ready === undefined) return this.miss();
    if (!this.hasMissed) counters.cacheHits++;
    this.onPlan(ready);
  }

  /** Gives up the plan, as the client has since been asked for its certificate. Follow it with `begin` or `refuse`. */
  reset(peer: Peer): void {
    this.dropPlan();
    this.ready = undefined;
    this.fetch = undefined;
    this.peer = peer;
  }

  /** Gives up the plan, and asks the phases for an error's page instead. */
  refuse(status: number): void {
    this.dropPlan();
    this.ready = undefined;
    this.carrier.services.dispatcher.submit(this, status);
  }

  onPlan(ready: ReadyPlan, stream?: RemoteStream): void {
    if (ready.errand !== undefined) return this.run(ready, ready.errand);
    const { fetch } = this;
    const reply = fetch?.fetched?.reply;
    const relays = ready.plan.relaysContent;
    if (fetch && reply) this.adopt(ready.withReply(reply, relays && reply.isWhole ? fetch.content.waiting : undefined));
    else this.adopt(ready);
    this.stream = relays && !reply?.isWhole ? fetch?.content : stream;
    if (stream) stream.onMessage = (message) => this.logMessage(message);
    this.carrier.onPlan(this, true);
  }

  onWaiting(): void {
    this.carrier.onWaiting?.();
  }

  logTrouble(text: string): void {
    if (isLogged(this.server.errorLog.levels, "error", "proxy_http"))
      this.logMessage({ level: "error", module: "proxy_http", text });
  }

  readBody(): Promise<Piece> {
    return this.isAbandoned ? Promise.resolve(400) : this.carrier.readBody(this);
  }

  /** Logs the request and lets go of what it holds. `unsentBytes` were written but never left. */
  finish(unsentBytes: number): void {
    const { ready } = this;
    const { counters, logs } = this.carrier.services;
    this.isAbandoned = true;
    this.dropPlan();
    if (ready === undefined || this.response === undefined) return;
    if (unsentBytes > 0) {
      this.bytesOut = Math.max(0, this.bytesOut - unsentBytes);
      this.bodyBytesOut = Math.max(0, this.bodyBytesOut - unsentBytes);
    }
    counters.requests++;
    counters.bytes += this.bytesOut;
    counters.durationMs += clock.steadyMs - this.startedSteadyMs;
    for (const { target, format } of ready.logs) logs.write(target, format(this));
  }

  /** Chooses among the plan's responses. Undefined if it has had to ask for another plan. */
  chooseResponse(ready: ReadyPlan): Response | undefined {
    this.response = ready.responseTo(this.head);
    this.answeredSteadyMs = clock.steadyMs;
    if (this.response === undefined) this.refuse(416);
    else if (ready.hasMessages) for (const message of ready.plan.messages) this.logMessage(message);
    return this.response;
  }

  describe(activity: Activity): ActiveRequest {
    const { head, peer, ready } = this;
    const client = ready?.plan.client ?? peer.clientAddress;
    return { activity, client, host: head.host, line: head.line, ageMs: clock.steadyMs - this.startedSteadyMs };
  }

  private miss(): void {
    const { dispatcher, counters } = this.carrier.services;
    if (!this.hasMissed) counters.cacheMisses++;
    this.hasMissed = true;
    dispatcher.submit(this);
  }

  private run({ plan }: ReadyPlan, errand: Errand): void {
    this.fetch = new Fetch(this.carrier.services.errands, errand, plan.errand as string, this);
    this.onWaiting();
  }

  private adopt(ready: ReadyPlan): void {
    this.ready = ready;
    ready.file?.hold();
  }

  private dropPlan(): void {
    this.ready?.file?.release();
    this.stream?.cancel();
    this.stream = undefined;
    this.fetch?.content.cancel();
  }

  private logMessage(message: LogMessage): void {
    this.carrier.services.logs.writeMessage(this.server.errorLog, message, this, this.ready?.plan.client);
  }
}
