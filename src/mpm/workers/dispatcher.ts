import { contentOf, HeldFile } from "../../cache/content.js";
import type { Departure } from "../../cache/freshness.js";
import { cachePath, type PlanCache } from "../../cache/plan-cache.js";
import { ReadyPlan } from "../../cache/ready-plan.js";
import type { Snapshot } from "../../config/configuration.js";
import type { Policy } from "../../config/policy.js";
import { fromText } from "../../http/bytes.js";
import type { RequestHead } from "../../http/request-head.js";
import type { Logs } from "../../log/logs.js";
import type { Fetched } from "../../plan/errand.js";
import type { Peer } from "../../plan/inputs.js";
import type { Job, Outcome } from "../../plan/plan.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import { SHARED_CELLS_BYTES } from "../../request/shared-cells.js";
import type { Addon } from "../../system/addon.js";
import { clock } from "../../system/clock.js";
import { IdMap } from "../../system/id-map.js";
import { Lane, type LaneOwner } from "./lane.js";
import { lastResort } from "./last-resort.js";
import type { Piece, ToListener } from "./messages.js";
import { RemoteStream } from "./remote-stream.js";

/** A request that needs the phases. */
export interface Requester {
  readonly head: RequestHead;
  readonly peer: Peer;
  /** How long it may wait for a slot, and then for its plan. */
  readonly timeoutMs: number;
  readonly isAbandoned: boolean;
  /** The client seems to have left, though it could still be answered. */
  readonly isUnwanted: boolean;
  /** Present once it has had an errand. */
  readonly fetch:
    | { readonly fetched: Fetched | undefined; readonly content: { readonly waiting: Buffer; read(): Promise<Piece> } }
    | undefined;
  /** To use the plan's file after this call, hold it. A stream must be read to its end or cancelled. */
  onPlan(ready: ReadyPlan, stream?: RemoteStream): void;
  readBody(): Promise<Piece>;
}

export interface DispatcherHost {
  readonly snapshot: Snapshot;
  readonly policy: Policy;
  readonly addon: Addon | undefined;
  readonly cache: PlanCache;
  readonly logs: Logs;
  scoreboard(): Promise<Scoreboard>;
  onSlotsChanged(): void;
  /** A thread died and no other can be started. */
  onWorkerLost(): void;
}

interface Ticket {
  readonly requester: Requester;
  readonly refusal: number;
  readonly skipsPhases: boolean;
  sinceMs: number;
  lane?: Lane;
  departure?: Departure;
  deaths: number;
  hasReadBody: boolean;
  hasSlot: boolean;
  /** For an upstream or a program, which has timeouts of its own. */
  isWaiting: boolean;
}

/** A request that has been on this many dying threads is taken to be the cause. */
const MAX_DEATHS = 5;

/** Gives requests their slots, and sends them to the worker threads in batches. */
export class Dispatcher implements LaneOwner {
  private readonly lanes = new Set<Lane>();
  private waiting: Ticket[] = [];
  /** Those that only need an error page. They go first, and take no slot. */
  private readonly refused: Ticket[] = [];
  private readonly running = new IdMap<Ticket>();
  private readonly streams = new IdMap<{ stream: RemoteStream; lane: Lane; requester: Requester }>();
  readonly cells = new SharedArrayBuffer(SHARED_CELLS_BYTES);
  private lostLanes = 0;
  private lastId = 0;
  private willDispatch = false;
  busySlots = 0;

  constructor(private readonly host: DispatcherHost) {}

  get queue(): { waiting: number; longestWaitMs: number } {
    const [first] = this.waiting;
    return { waiting: this.waiting.length, longestWaitMs: first ? clock.steadyMs - first.sinceMs : 0 };
  }

  get mayHaveStuckThread(): boolean {
    return Lane.undead > 0 || this.running.size > 0;
  }

  async start(): Promise<void> {
    await Promise.all(
      Array.from({ length: this.host.policy.tuning.workerThreads }, (_, thread) => this.addLane(thread)),
    );
  }

  submit(requester: Requester, refusal = 0, skipsPhases = false): void {
    const sinceMs = clock.steadyMs;
    this.enqueue({
      requester,
      refusal,
      skipsPhases,
      sinceMs,
      deaths: 0,
      hasReadBody: false,
      hasSlot: false,
      isWaiting: false,
    });
  }

  tick(intervalMs: number): void {
    for (const lane of this.lanes) lane.tick(intervalMs);
    const isLate = ({ sinceMs, requester }: Ticket): boolean => clock.steadyMs - sinceMs > requester.timeoutMs;
    const wanted = this.waiting.filter(({ requester }) => !requester.isAbandoned);
    this.waiting = wanted.filter((ticket) => !isLate(ticket));
    for (const ticket of wanted.filter(isLate))
      this.fail(ticket, 503, "no slot became free within Timeout; consider raising MaxRequestWorkers");
    for (const [id, ticket] of this.running.entries()) {
      const { isAbandoned, isUnwanted } = ticket.requester;
      if (ticket.isWaiting && (isAbandoned || isUnwanted)) ticket.lane?.post({ type: "cancel", id });
      if (!ticket.isWaiting && isLate(ticket))
        this.fail(this.take(id), 503, "its phases did not finish within Timeout");
    }
  }

  onWaiting(id: number, keepsSlot: boolean): void {
    const ticket = this.running.get(id);
    if (!ticket) return;
    ticket.isWaiting = true;
    if (!keepsSlot) this.freeSlot(ticket);
  }

  onIdle(): void {
    if (this.willDispatch || this.waiting.length + this.refused.length === 0) return;
    this.willDispatch = true;
    setImmediate(() => this.dispatch());
  }

  onOutcome(lane: Lane, { id, plan, recording }: Outcome): void {
    const { cache, addon } = this.host;
    clock.advance();
    const ticket = this.take(id);
    const content = contentOf(plan.body, addon);
    if (ticket?.departure && content && recording) {
      const { head, fetch } = ticket.requester;
      cache.offer(cachePath(head, fetch?.fetched), plan, content, recording, ticket.departure);
    }
    const stream = content
      ? undefined
      : new RemoteStream(
          id,
          (message) => lane.post(message),
          () => this.streams.delete(id),
        );
    if (ticket && !ticket.requester.isAbandoned) {
      if (stream) this.streams.set(id, { stream, lane, requester: ticket.requester });
      ticket.requester.onPlan(new ReadyPlan(plan, content), stream);
    } else stream?.cancel();
    if (content instanceof HeldFile) content.release();
  }

  onMessage(lane: Lane, message: Exclude<ToListener, { type: "progress" }>): void {
    clock.advance();
    const { id } = message;
    if (message.type === "failed") this.fail(this.take(id), 500, fromText(message.reason));
    else if (message.type === "piece") this.streams.get(id)?.stream.deliver(message.piece);
    else if (message.type === "log") {
      const { level, text, module } = message.message;
      if (this.streams.get(id)) this.streams.get(id)?.stream.onMessage(message.message);
      else this.host.logs.say(level, text, module);
    } else {
      const answered = message.type === "scoreboard" ? this.host.scoreboard() : this.read(id, message.type);
      void answered.then((answer) => lane.answer(message.question, answer));
    }
  }

  onDeath(lane: Lane, culprit: number, newest: number, cause: string): void {
    this.host.logs.say("error", `a worker thread is being replaced: ${fromText(cause)}`);
    this.lanes.delete(lane);
    for (const [, { stream, lane: owner }] of this.streams.entries()) if (owner === lane) stream.deliver(500);
    for (const [id, ticket] of this.running.entries()) {
      if (ticket.lane !== lane) continue;
      this.take(id);
      const { method } = ticket.requester.head;
      const mayRepeat = (method === "GET" || method === "HEAD" || id > newest) && !ticket.hasReadBody;
      if (id !== culprit && mayRepeat && ++ticket.deaths < MAX_DEATHS) this.enqueue(ticket);
      else this.fail(ticket, 500, "its worker thread failed");
    }
    this.addLane(lane.thread).catch((error: Error) => {
      this.host.logs.say(
        "crit",
        `cannot start a worker thread, so this child will be replaced: ${fromText(error.message)}`,
      );
      this.lostLanes++;
      this.host.onWorkerLost();
      this.onIdle();
    });
  }

  private async addLane(thread: number): Promise<void> {
    const lane = new Lane(thread, this.host.snapshot, this.cells, this.host.policy, this);
    await lane.ready;
    this.lanes.add(lane);
    this.onIdle();
  }

  private enqueue(ticket: Ticket): void {
    (ticket.skipsPhases ? this.refused : this.waiting).push(ticket);
    this.onIdle();
  }

  private dispatch(): void {
    this.willDispatch = false;
    if (this.lostLanes === this.host.policy.tuning.workerThreads) return this.refuseAll();
    const lane = [...this.lanes].find(({ isIdle }) => isIdle);
    if (!lane) return;
    clock.advance();
    const { departure } = this.host.cache.freshness;
    const idleSlots = this.host.policy.tuning.threadsPerChild - this.busySlots;
    const taken = [...this.refused.splice(0), ...this.waiting.splice(0, idleSlots)];
    const jobs = taken
      .filter(({ requester }) => !requester.isAbandoned)
      .map((ticket) => this.begin(ticket, lane, departure));
    if (jobs.length < taken.length) this.onIdle();
    if (jobs.length === 0) return;
    lane.run(jobs);
    this.host.onSlotsChanged();
  }

  /** With no thread left, those that wait would keep a draining child alive for ever. */
  private refuseAll(): void {
    for (const { requester, refusal } of [...this.refused.splice(0), ...this.waiting.splice(0)]) {
      if (!requester.isAbandoned) requester.onPlan(lastResort(refusal || 503));
    }
  }

  private begin(ticket: Ticket, lane: Lane, departure: Departure): Job {
    ticket.lane = lane;
    ticket.departure = departure;
    ticket.sinceMs = clock.steadyMs;
    const { requester, refusal, skipsPhases } = ticket;
    this.lastId = (this.lastId % 0x7fffffff) + 1;
    this.running.set(this.lastId, ticket);
    ticket.isWaiting = false;
    ticket.hasSlot = !skipsPhases;
    if (ticket.hasSlot) this.busySlots++;
    const { head, fetch } = requester;
    const fetched = fetch?.fetched;
    return {
      id: this.lastId,
      text: head.text,
      spans: head.spans,
      peer: requester.peer,
      refusal,
      skipsPhases,
      fetched,
      fetchedContent: fetched?.reply?.isWhole ? fetch?.content.waiting.toString("base64") : undefined,
    };
  }

  /** Ends a request's time in the phases. */
  private take(id: number): Ticket | undefined {
    const ticket = this.running.get(id);
    this.running.delete(id);
    if (ticket) this.freeSlot(ticket);
    return ticket;
  }

  private freeSlot(ticket: Ticket): void {
    if (!ticket.hasSlot) return;
    ticket.hasSlot = false;
    this.busySlots--;
    this.host.onSlotsChanged();
    this.onIdle();
  }

  private fail(ticket: Ticket | undefined, status: number, cause: string): void {
    if (!ticket) return;
    const { requester, skipsPhases } = ticket;
    this.host.logs.say(
      "error",
      `"${requester.head.line}" from ${requester.peer.clientAddress} gets ${status}: ${cause}`,
    );
    if (requester.isAbandoned) return;
    if (skipsPhases) requester.onPlan(lastResort(status));
    else this.submit(requester, status, true);
  }

  private async read(id: number, what: "readBody" | "readReply"): Promise<Piece> {
    const from = (requester: Requester | undefined): Promise<Piece> | Piece =>
      (what === "readBody" ? requester?.readBody() : requester?.fetch?.content.read()) ?? 400;
    const ticket = this.running.get(id);
    if (!ticket) return from(this.streams.get(id)?.requester);
    ticket.hasReadBody = true;
    // The connection has its own timeouts for a slow body.
    ticket.sinceMs = Number.POSITIVE_INFINITY;
    const piece = await from(ticket.requester);
    ticket.sinceMs = clock.steadyMs;
    return piece;
  }
}
