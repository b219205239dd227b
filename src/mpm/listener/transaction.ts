import type { Content } from "../../cache/content.js";
import type { ReadyPlan } from "../../cache/ready-plan.js";
import type { Response } from "../../cache/response.js";
import type { ServerPolicy } from "../../config/policy.js";
import { SAFE_METHODS } from "../../http/methods.js";
import type { Peer } from "../../http/peer.js";
import type { RequestHead } from "../../http/request-head.js";
import { passableLines, type ResponseHead } from "../../http/response-head.js";
import type { Logged } from "../../log/items.js";
import { isLogged, type LogMessage } from "../../log/levels.js";
import type { BalancedErrand, Errand, Fetched, LogContext } from "../../plan/errand.js";
import type { ErrandOrder, ErrandResult } from "../../plan/plan.js";
import type { ActiveRequest, Activity } from "../../plan/scoreboard.js";
import { clock } from "../../system/clock.js";
import type { Piece } from "../workers/messages.js";
import type { BodyStream, RemoteStream } from "../workers/remote-stream.js";
import type { ForensicEntry } from "./forensic-log.js";
import { Orphan } from "./orphan.js";
import type { RequestBody } from "./request-body.js";
import type { Services } from "./services.js";
import { Fetch, type FetchOwner, type OtherBody } from "./upstream/fetch.js";

/** The protocol's side of a transaction. */
export interface Carrier {
  readonly services: Services;
  /** The default server of the connection's address. */
  readonly server: ServerPolicy;
  /** Sends the transaction's plan, or has it refused. `isLate` unless it came straight from the cache. */
  onPlan(transaction: Transaction, isLate: boolean): void;
  /** `take` is called once, perhaps at once, with the next piece of the request's body. */
  pullBody(take: (piece: Piece) => void): void;
  /** `lines` are header lines. */
  sendInterim(status: number, reason: string, lines: string): void;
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
  /** The errand whose reply may become the response. */
  fetch: Fetch | undefined = undefined;
  bytesIn: number;
  bytesOut = 0;
  bodyBytesOut = 0;
  connectionStatus = "+";
  logId: string | undefined = undefined;
  trailers: string | undefined = undefined;
  responseTrailers: string | undefined = undefined;
  readonly forensicEntry: ForensicEntry | undefined;
  isAbandoned = false;
  isStalled = false;
  seeksFamily = false;
  private hasMissed = false;
  private logContext: LogContext | undefined = undefined;
  /** The errands that a worker has asked for, after any cached one, each with the way to give it the result. */
  private ordered: Map<Fetch, ((result: ErrandResult) => void) | undefined> | undefined = undefined;

  constructor(
    private carrier: Carrier,
    readonly head: RequestHead,
    public peer: Peer,
    readonly earlierRequests: number,
  ) {
    this.bytesIn = head.length;
    this.forensicEntry = carrier.services.forensicLog?.begin(head, peer);
  }

  get timeoutMs(): number {
    return this.carrier.server.timeoutMs;
  }

  get content(): Content | undefined {
    return this.ready?.content;
  }

  /** The virtual host that answers, once that is known. */
  get server(): ServerPolicy {
    const known = this.ready ?? this.logContext;
    return (known && this.carrier.services.policy.servers[known.server]) ?? this.carrier.server;
  }

  /** Whether `begin` would answer it at once. */
  get isCached(): boolean {
    const ready = this.head.fault === 0 ? this.carrier.services.cache.find(this.head, this.peer) : undefined;
    return ready !== undefined && ready.errand === undefined;
  }

  /** Finds the plan in the cache, or asks the phases for it. */
  begin(): void {
    const { cache, dispatcher, counters } = this.carrier.services;
    if (this.head.fault !== 0) return dispatcher.submit(this, this.head.fault, true);
    const ready = cache.find(this.head, this.peer);
    if (ready === undefined) return this.miss();
    if (ready.errand !== undefined) return this.beginErrand(ready.errand, ready.errandId as string);
    counters.cacheHits++;
    this.adopt(ready);
    this.carrier.onPlan(this, false);
  }

  /** Carries out an errand for a worker, whose phases wait for the result. */
  runErrand({ errand, isForClient }: ErrandOrder, body: OtherBody | undefined): Promise<ErrandResult> {
    const fetch = this.fetchFor(JSON.parse(errand), errand);
    const ordered = this.ordered ?? new Map(this.fetch && [[this.fetch, undefined]]);
    this.ordered = ordered;
    if (isForClient) {
      this.fetch?.content.cancel();
      this.fetch = fetch;
    }
    return new Promise((resolve) => {
      ordered.set(fetch, resolve);
      if (this.isAbandoned) fetch.cancel();
      else fetch.start(body);
    });
  }

  /** Finds the plan for an errand's reply, as `begin` did for the request. */
  onFetched(fetch: Fetch): void {
    const { cache, counters } = this.carrier.services;
    const fetched = fetch.fetched as Fetched;
    const resolve = this.ordered?.get(fetch);
    if (resolve) {
      const ordinal = [...(this.ordered?.keys() ?? [])].indexOf(fetch);
      return resolve({ ordinal, fetched, content: fetch.wholeContent });
    }
    if (this.isAbandoned || fetch !== this.fetch) return;
    const ready = fetched.reply && cache.find(this.head, this.peer, fetched);
    if (ready === undefined) return this.miss();
    if (!this.hasMissed) counters.cacheHits++;
    this.onPlan(ready);
  }

  onInterim({ status, reason, names, values }: ResponseHead): void {
    const lines = passableLines(names.map((name, at) => `${name}: ${values[at]}`));
    if (this.response === undefined) this.carrier.sendInterim(status, reason, lines);
  }

  /** Gives up the plan, as the client has since been asked for its certificate. Follow it with `begin` or `refuse`. */
  reset(peer: Peer): void {
    this.dropPlan();
    this.ready = undefined;
    this.peer = peer;
  }

  /** Gives up the plan, and asks the phases for an error's page instead. */
  refuse(status: number): void {
    this.dropPlan();
    this.ready = undefined;
    this.carrier.services.dispatcher.submit(this, status);
  }

  onPlan(ready: ReadyPlan, stream?: RemoteStream): void {
    const { fetch } = this;
    const reply = fetch?.fetched?.reply;
    const relays = ready.plan.relaysContent;
    if (fetch && reply) this.adopt(ready.withReply(reply, relays && reply.isWhole ? fetch.content.lend() : undefined));
    else this.adopt(ready);
    this.stream = relays && !reply?.isWhole ? fetch?.content : stream;
    if (stream) stream.onMessage = (message) => this.logMessage(message);
    this.carrier.onPlan(this, true);
  }

  onWaiting(): void {
    this.carrier.onWaiting?.();
  }

  logTrouble(text: string, module = "proxy_http"): void {
    if (isLogged(this.server.errorLog.levels, "error", module)) this.logMessage({ level: "error", module, text });
  }

  pullBody(take: (piece: Piece) => void): void {
    if (this.isAbandoned) take(400);
    else this.carrier.pullBody(take);
  }

  /** What is left of a body that an upstream has had must not pass for the whole. */
  readBody(): Promise<Piece> {
    return new Promise((resolve) => (this.fetch?.hasTakenBody ? resolve(500) : this.pullBody(resolve)));
  }

  readReply(ordinal: number): Promise<Piece> {
    const fetch = this.ordered ? [...this.ordered.keys()][ordinal] : this.fetch;
    return fetch?.content.read() ?? Promise.resolve(400);
  }

  /** Whether it should be carried out though its client leaves, provided that all of its body has come. */
  get outlivesClient(): boolean {
    const isPending = this.ready === undefined && !this.isAbandoned && this.head.fault === 0;
    return isPending && !SAFE_METHODS.has(this.head.method) && !this.carrier.services.isStopping;
  }

  /** Goes on without its connection. */
  orphan(body: RequestBody | undefined): void {
    const { services, server } = this.carrier;
    const orphan = new Orphan(services, server, this, body);
    this.carrier = orphan;
    services.add(orphan);
  }

  /** Logs the request and lets go of what it holds. `unsentBytes` were written but never left. */
  finish(unsentBytes: number): void {
    const { ready } = this;
    const { counters, logs } = this.carrier.services;
    if (!this.isAbandoned) this.forensicEntry?.end();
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

  private beginErrand(errand: Errand | BalancedErrand, id: string): void {
    const { cache, errands } = this.carrier.services;
    if (errands.isOutdated(errand)) {
      cache.removeEach((ready) => errands.isOutdated(ready.errand));
      return this.miss();
    }
    this.fetch = this.fetchFor(errand, id);
    this.fetch.start();
    this.onWaiting();
  }

  private fetchFor(errand: Errand | BalancedErrand, id: string): Fetch {
    this.logContext = errand.logContext;
    return new Fetch(this.carrier.services.errands, errand, id, this);
  }

  private miss(): void {
    const { cache, dispatcher, counters } = this.carrier.services;
    this.seeksFamily = this.fetch === undefined && cache.isInLongTail(this.head.path);
    if (!this.hasMissed) counters.cacheMisses++;
    this.hasMissed = true;
    dispatcher.submit(this);
  }

  private adopt(ready: ReadyPlan): void {
    this.ready = ready;
    ready.file?.hold();
  }

  private dropPlan(): void {
    this.ready?.file?.release();
    this.stream?.cancel();
    this.stream = undefined;
    const { fetch, ordered } = this;
    // Once it is over, a late plan for its reply is still to be cached as one.
    if (!this.isAbandoned) this.fetch = undefined;
    fetch?.content.cancel();
    if (ordered !== undefined) for (const other of ordered.keys()) other.content.cancel();
    this.ordered = undefined;
  }

  private logMessage(message: LogMessage): void {
    const client = (this.ready?.plan ?? this.logContext)?.client;
    this.carrier.services.logs.writeMessage(this.server.errorLog, message, this, client);
  }
}
