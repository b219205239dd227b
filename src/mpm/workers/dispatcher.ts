import { contentOf, HeldFile } from "../../cache/content.js";
import type { Departure } from "../../cache/freshness.js";
import type { PlanCache } from "../../cache/plan-cache.js";
import { ReadyPlan } from "../../cache/ready-plan.js";
import type { Snapshot } from "../../config/configuration.js";
import type { Policy } from "../../config/policy.js";
import { fromText } from "../../http/bytes.js";
import { CHUNKED } from "../../http/request-head.js";
import type { Logs } from "../../log/logs.js";
import type { Job, Outcome } from "../../plan/plan.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import type { Addon } from "../../system/addon.js";
import { clock } from "../../system/clock.js";
import { IdMap } from "../../system/id-map.js";
import type { Errands } from "../listener/upstream/errands.js";
import { runProbe } from "../listener/upstream/probe.js";
import { Backlog } from "./backlog.js";
import { Lane, type LaneOwner } from "./lane.js";
import { blankPlan, lastResort, NO_CONTENT } from "./last-resort.js";
import type { Answer, Question, ToListener } from "./messages.js";
import { RemoteStream } from "./remote-stream.js";
import { type Requester, Ticket } from "./ticket.js";

export interface DispatcherHost {
  readonly snapshot: Snapshot;
  readonly policy: Policy;
  readonly addon: Addon | undefined;
  readonly cache: PlanCache;
  readonly logs: Logs;
  readonly errands: Errands;
  scoreboard(): Promise<Scoreboard>;
  onSlotsChanged(): void;
  /** A thread died and no other can be started. */
  onWorkerLost(): void;
}

/** A request that has been on this many dying threads is taken to be the cause. */
const MAX_DEATHS = 5;
/** Requests that find every thread busy, and some again this much later, bring another thread. */
const CROWDED_MS = 20;

/** Gives requests their slots, and sends them to the worker threads in batches. */
export class Dispatcher implements LaneOwner {
  private readonly lanes = new Set<Lane>();
  private readonly backlog = new Backlog();
  private readonly running = new IdMap<Ticket>();
  private readonly streams = new IdMap<{ stream: RemoteStream; lane: Lane; requester: Requester }>();
  private startedLanes = 0;
  private startingLanes = 0;
  private lostLanes = 0;
  private crowdTimer: NodeJS.Timeout | undefined = undefined;
  private lastId = 0;
  private willDispatch = false;
  busySlots = 0;

  constructor(private readonly host: DispatcherHost) {}

  get queue(): { waiting: number; longestWaitMs: number } {
    return this.backlog.summary;
  }

  get mayHaveStuckThread(): boolean {
    return Lane.undead > 0 || this.running.size > 0;
  }

  async start(): Promise<void> {
    const { snapshot, policy } = this.host;
    // Users' modules and database drivers are not in the pack, so later they may be unreadable, or edited.
    const needsFiles = snapshot.userModuleFiles.length > 0 || policy.servers.some(({ dbDriver }) => dbDriver);
    this.startedLanes = needsFiles ? policy.tuning.workerThreads : 1;
    await Promise.all(Array.from({ length: this.startedLanes }, (_, thread) => this.addLane(thread)));
  }

  submit(requester: Requester, refusal = 0, skipsPhases = false): void {
    this.enqueue(new Ticket(requester, refusal, skipsPhases));
  }

  tick(intervalMs: number): void {
    for (const lane of this.lanes) lane.tick(intervalMs);
    for (const ticket of this.backlog.takeLate())
      this.fail(ticket, 503, "no slot became free within Timeout; consider raising MaxRequestWorkers");
    for (const [id, ticket] of this.running.entries()) {
      if (ticket.isWaiting && ticket.requester.isAbandoned) ticket.lane?.post({ type: "cancel", id });
      if (ticket.waitsForVolume) this.checkStalled(id, ticket);
      else if (!ticket.isWaiting && ticket.isLate)
        this.fail(this.take(id), 503, "its phases did not finish within Timeout");
    }
  }

  onWaiting(id: number, keepsSlot: boolean): void {
    const ticket = this.running.get(id);
    if (!ticket) return;
    ticket.isWaiting = true;
    if (!keepsSlot) this.freeSlot(ticket);
    else if (!ticket.hasSlot) {
      // It gave its slot up for earlier work, such as a password's hash, and a program must count against them.
      ticket.hasSlot = true;
      this.busySlots++;
    }
    ticket.requester.onWaiting();
  }

  onIdle(): void {
    if (this.willDispatch || this.backlog.isEmpty) return;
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
      cache.offer(
        { path: head.path, followsErrand: fetch?.fetched !== undefined },
        plan,
        content,
        recording,
        ticket.departure,
      );
    }
    const stream = content ? undefined : this.openStream(id, lane);
    if (ticket && !ticket.requester.isAbandoned) {
      if (stream) this.streams.set(id, { stream, lane, requester: ticket.requester });
      ticket.requester.onPlan(new ReadyPlan(plan, content), stream);
    } else stream?.cancel();
    if (content instanceof HeldFile) content.release();
  }

  onMessage(lane: Lane, message: Exclude<ToListener, { type: "progress" | "upload" }>): void {
    clock.advance();
    if (message.type === "tls") return this.host.errands.tlsClients.learn(message.key, message.settings);
    const { id } = message;
    if (message.type === "failed") this.fail(this.take(id), 500, fromText(message.reason));
    else if (message.type === "stalled") this.onStalled(id, message.mountPoint);
    else if (message.type === "piece") this.streams.get(id)?.stream.deliver(message.piece);
    else if (message.type === "log") {
      const { level, text, module } = message.message;
      const stream = this.streams.get(id)?.stream;
      if (stream) stream.onMessage(message.message);
      else this.host.logs.say(level, text, module);
    } else void this.answer(lane, message).then((answer) => lane.answer(message.question, answer));
  }

  onDeath(lane: Lane, culprit: number, newest: number, cause: string): void {
    this.host.logs.say("error", `a worker thread is being replaced: ${fromText(cause)}`);
    this.lanes.delete(lane);
    for (const [, { stream, lane: owner }] of this.streams.entries()) if (owner === lane) stream.deliver(500);
    for (const [id, ticket] of this.running.entries()) {
      if (ticket.lane !== lane) continue;
      this.take(id);
      const { method } = ticket.requester.head;
      const mayRepeat = (method === "GET" || method === "HEAD" || id > newest) && !ticket.hasReadContent;
      if (id !== culprit && mayRepeat && ++ticket.deaths < MAX_DEATHS) this.enqueue(ticket);
      else this.fail(ticket, 500, "its worker thread failed");
    }
    this.addLaneOrRetire(lane.thread);
  }

  /** It gives up its slot, so that a hung volume cannot take them all. */
  private onStalled(id: number, mountPoint: string): void {
    const ticket = this.running.get(id);
    if (!ticket) return;
    ticket.stalledOn = mountPoint;
    if (!ticket.isWaiting) this.freeSlot(ticket);
  }

  private checkStalled(id: number, ticket: Ticket): void {
    const { isLate, stalledOn, requester } = ticket;
    if (!isLate && !requester.isAbandoned) return;
    ticket.lane?.post({ type: "cancel", id });
    this.take(id);
    if (isLate) this.fail(ticket, 503, `the volume at ${stalledOn} did not answer within Timeout`);
  }

  private addLaneOrRetire(thread: number): void {
    this.addLane(thread).catch((error: Error) => {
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
    const lane = new Lane(thread, this.host.snapshot, this.host.errands.cells.source, this.host.policy, this);
    this.startingLanes++;
    await lane.ready.finally(() => this.startingLanes--);
    this.lanes.add(lane);
    this.onIdle();
  }

  private get idleLane(): Lane | undefined {
    return [...this.lanes].find(({ isIdle }) => isIdle);
  }

  private onAllBusy(): void {
    if (this.crowdTimer || this.startedLanes >= this.host.policy.tuning.workerThreads) return;
    this.crowdTimer = setTimeout(() => {
      this.crowdTimer = undefined;
      if (this.backlog.isEmpty || this.idleLane || this.startingLanes + this.lostLanes > 0) return;
      this.addLaneOrRetire(this.startedLanes++);
    }, CROWDED_MS);
  }

  private enqueue(ticket: Ticket): void {
    this.backlog.add(ticket);
    this.onIdle();
  }

  private dispatch(): void {
    this.willDispatch = false;
    if (this.lostLanes > 0 && this.lostLanes === this.startedLanes) return this.refuseAll();
    const lane = this.idleLane;
    if (!lane) return this.onAllBusy();
    clock.advance();
    const { departure } = this.host.cache.freshness;
    const idleSlots = this.host.policy.tuning.threadsPerChild - this.busySlots;
    const taken = this.backlog.take(idleSlots);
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
    for (const { requester, refusal } of this.backlog.take(Number.POSITIVE_INFINITY)) {
      if (!requester.isAbandoned) requester.onPlan(lastResort(refusal || 503));
    }
  }

  private begin(ticket: Ticket, lane: Lane, departure: Departure): Job {
    this.lastId = (this.lastId % 0x7fffffff) + 1;
    const job = ticket.depart(this.lastId, lane, departure);
    this.running.set(job.id, ticket);
    if (ticket.hasSlot) this.busySlots++;
    return job;
  }

  private openStream(id: number, lane: Lane): RemoteStream {
    return new RemoteStream(
      id,
      (message) => lane.post(message),
      () => this.streams.delete(id),
    );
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

  private async answer(lane: Lane, asked: Question & { id: number; question: number }): Promise<Answer> {
    if (asked.type === "scoreboard") return this.host.scoreboard();
    if (asked.type === "probe") return runProbe(this.host.errands, asked.probe);
    const ticket = this.running.get(asked.id);
    const requester = ticket?.requester ?? this.streams.get(asked.id)?.requester;
    if (!requester) return 400;
    // The connection and the upstream have their own timeouts.
    if (ticket) ticket.sinceMs = Number.POSITIVE_INFINITY;
    if (ticket) ticket.hasReadContent = true;
    let answered: Promise<Answer>;
    if (asked.type === "errand") {
      const { order, upload, question } = asked;
      if (order.recording && ticket?.departure) {
        const plan = blankPlan(order.errand);
        this.host.cache.offer(
          { path: requester.head.path, followsErrand: false },
          plan,
          NO_CONTENT,
          order.recording,
          ticket.departure,
        );
      }
      this.onWaiting(asked.id, false);
      const body = upload && { bytes: upload.bytes ?? CHUNKED, pull: lane.pullUpload.bind(lane, question) };
      answered = requester.runErrand(order, body);
    } else answered = asked.type === "readReply" ? requester.readReply(asked.ordinal) : requester.readBody();
    const answer = await answered;
    if (ticket) ticket.sinceMs = clock.steadyMs;
    return answer;
  }
}
