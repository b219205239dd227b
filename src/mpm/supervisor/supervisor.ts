import { describeProblem } from "../../config/errors.js";
import type { Source } from "../../config/load.js";
import type { Policy } from "../../config/policy.js";
import { bracketed } from "../../http/host.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import { loadAddon } from "../../system/addon.js";
import { readTimeZone } from "../../system/time-zone.js";
import { tlsNotices } from "../../transport/choose-tls.js";
import { withFixedBuckets } from "./buckets.js";
import { Census } from "./census.js";
import { loadRunnable, type Runnable } from "./check.js";
import type { Child } from "./child-process.js";
import { Generation, type GenerationHost } from "./generation.js";
import { PassPhrases } from "./pass-phrases.js";
import { holdsPid, removePid, replaceFile, writePid } from "./pid-file.js";
import { type RestartRecord, removeRestartRecord, writeRestartRecord } from "./restart-record.js";
import { Seats } from "./seats.js";
import { Sockets } from "./sockets.js";
import type { Systemd } from "./systemd.js";

const MAINTENANCE_MS = 500;
const ROUNDS_PER_SCOREBOARD_FILE = 2;
/** How often old children are asked whether they have stopped accepting. The first answer may be to an earlier question. */
const HANDOVER_ROUNDS = 4;

function releasePidFile(pidFile: string | undefined): void {
  if (holdsPid(pidFile)) removeRestartRecord(pidFile);
  removePid(pidFile);
}

/** Binds, opens logs, and keeps one generation of children serving while earlier ones drain. It takes no signals. */
export class Supervisor implements GenerationHost {
  readonly sockets: Sockets;
  readonly seats = new Seats();
  /** Resolves once the server has stopped and left nothing open. */
  readonly stopped: Promise<void>;
  private current: Generation | undefined;
  private readonly generations = new Set<Generation>();
  private readonly census = new Census();
  private readonly passPhrases = new PassPhrases();
  private readonly startedMs = Date.now();
  private restartedMs = this.startedMs;
  private readonly lacksAddon: string | undefined;
  private restarting: Promise<unknown> = Promise.resolve();
  private waitingRestart: Promise<void> | undefined;
  private isNextGraceful = true;
  private restarts: RestartRecord = { begun: 0, ended: 0 };
  private rounds = 0;
  private maintenance: NodeJS.Timeout | undefined;
  private isStopping = false;
  private onStopped: () => void = () => {};

  constructor(
    private readonly source: Source,
    private readonly first: Runnable,
    /** Quiet keeps routine notices off standard error. */
    private readonly options: { readonly isQuiet?: boolean; readonly systemd?: Systemd } = {},
  ) {
    const addon = loadAddon();
    this.lacksAddon = typeof addon === "string" ? addon : undefined;
    const buckets = typeof addon === "string" ? 1 : first.policy.tuning.listenBuckets;
    this.sockets = new Sockets(typeof addon === "string" ? undefined : addon, buckets);
    this.stopped = new Promise((resolve) => {
      this.onStopped = resolve;
    });
  }

  /** Where the server can be reached. */
  get urls(): string[] {
    const { listen } = this.policy;
    return this.sockets.forBucket(listen, 0).map(({ address = "localhost", port }, index) => {
      return `${listen[index]?.protocol ?? "http"}://${bracketed(address)}:${port}/`;
    });
  }

  /** What the operator should hear at start, besides the configuration's warnings. */
  get notices(): string[] {
    const { lacksAddon, policy } = this;
    const notices: string[] = [];
    if (lacksAddon && policy.transport !== "portable") {
      const { sendBufferBytes, receiveBufferBytes, deferAcceptSeconds, maxMemFreeBytes } = policy.tuning;
      notices.push(
        `using the slower, portable transport, as the native addon cannot be loaded: ${lacksAddon}; try \`pinion rebuild\``,
      );
      if (sendBufferBytes || receiveBufferBytes || deferAcceptSeconds || maxMemFreeBytes !== undefined) {
        notices.push(
          "SendBufferSize, ReceiveBufferSize, ListenTCPDeferAccept and MaxMemFree have no effect without the addon",
        );
      }
    }
    return [...notices, ...tlsNotices(loadAddon(), policy)];
  }

  private get policy(): Policy {
    return (this.current ?? this.first).policy;
  }

  private get children(): Child[] {
    return [...this.generations].flatMap((generation) => [...generation.children]);
  }

  /** Resolves once the children are serving. If it rejects, nothing is left running. */
  async start(): Promise<void> {
    try {
      const starting = this.replaceGeneration(this.first, "stop");
      this.restarting = starting.catch(() => {});
      await starting;
    } catch (error) {
      await this.stop();
      throw error;
    }
    this.current?.keepCertificates();
    this.options.systemd?.ready();
    if (!this.isStopping) this.maintenance = setInterval(() => void this.maintain(), MAINTENANCE_MS);
  }

  /**
   * Reads the configuration again and replaces the children, letting the old ones finish if `isGraceful`. If the new
   * configuration cannot run, that is logged, the old one keeps serving, and this rejects.
   */
  restart(isGraceful: boolean): Promise<void> {
    this.isNextGraceful &&= isGraceful;
    // A restart that has not begun will read the newest files anyway.
    this.waitingRestart ??= this.restarting.then(async () => {
      this.waitingRestart = undefined;
      if (this.isStopping) return;
      const how = this.isNextGraceful ? "drain" : "stop";
      this.isNextGraceful = true;
      this.options.systemd?.reloading();
      readTimeZone();
      const number = this.restarts.begun + 1;
      this.recordRestart({ begun: number });
      this.notice(this.current, how === "drain" ? "AH00493: doing a graceful restart" : "AH00494: restarting");
      try {
        await this.replaceGeneration(await loadRunnable(this.source), how);
        await this.awaitHandover();
        this.current?.keepCertificates();
        this.options.systemd?.ready();
        this.recordRestart({ ended: number, failure: undefined });
      } catch (error) {
        const lines = [
          ...(error as Error).message.split("\n"),
          "the restart failed, and the previous configuration keeps serving",
        ];
        if (!this.isStopping) for (const line of lines) this.current?.logs.say("error", line, "core");
        this.options.systemd?.ready(lines[0]);
        this.recordRestart({ ended: number, failure: lines.join("\n") });
        throw error;
      }
    });
    this.restarting = this.waitingRestart.catch(() => {});
    return this.waitingRestart;
  }

  /** With `isGraceful`, responses in progress are finished first, within GracefulShutdownTimeout. */
  stop(isGraceful = false): Promise<void> {
    const { pidFile } = this.policy;
    const { gracefulShutdownMs } = this.policy.tuning;
    const wasStopping = this.isStopping;
    this.isStopping = true;
    if (!wasStopping)
      this.notice(this.current, isGraceful ? "AH00492: shutting down gracefully" : "AH00491: shutting down");
    for (const generation of this.generations) generation.retire(isGraceful ? "drain" : "stop");
    if (wasStopping) return this.stopped;

    this.options.systemd?.stopping();
    clearInterval(this.maintenance);
    this.passPhrases.stop();
    this.sockets.keepOnly([]);
    // As in httpd, so that another server can start while this one finishes its downloads.
    if (isGraceful) releasePidFile(pidFile);
    const deadline =
      isGraceful && gracefulShutdownMs > 0 ? setTimeout(() => this.stop(), gracefulShutdownMs) : undefined;
    void Promise.all([...this.generations].map(({ ended }) => ended)).then(() => {
      clearTimeout(deadline);
      this.seats.close();
      releasePidFile(pidFile);
      this.onStopped();
    });
    return this.stopped;
  }

  /** Logs something for the operator, at most once a minute. */
  note(text: string): void {
    this.current?.logs.sayRarely("notice", text);
  }

  onReport(child: Child): void {
    this.census.heardFrom(child);
  }

  onChildGone(child: Child): void {
    this.census.bury(child);
  }

  hearFrom(children: Child[]): Promise<void> {
    return this.census.refresh(children, false);
  }

  onScoreboardWanted(child: Child): void {
    void this.scoreboard(true).then((scoreboard) => child.tell({ type: "scoreboard", scoreboard }));
  }

  private async scoreboard(isDetailed: boolean): Promise<Scoreboard> {
    await this.census.refresh(this.children, isDetailed);
    const { children, startedMs, restartedMs } = this;
    const { maxChildren, threadsPerChild } = this.policy.tuning;
    return {
      pid: process.pid,
      generation: this.current?.number ?? 0,
      startedMs,
      restartedMs,
      nowMs: Date.now(),
      maxChildren,
      threadsPerChild,
      totals: this.census.totals(children),
      children: children.map(({ pid, generation, state, report }) => ({ pid, generation, state, report })),
    };
  }

  private async maintain(): Promise<void> {
    const scoreboard = await this.scoreboard(false);
    if (this.isStopping) return;
    this.current?.maintain();
    this.options.systemd?.report(scoreboard);
    if (++this.rounds % ROUNDS_PER_SCOREBOARD_FILE !== 0) return;
    const { scoreBoardFile } = this.policy.tuning;
    try {
      if (scoreBoardFile !== undefined) replaceFile(scoreBoardFile, `${JSON.stringify(scoreboard)}\n`);
    } catch (error) {
      this.current?.logs.sayRarely("error", (error as Error).message);
    }
  }

  private recordRestart(change: Partial<RestartRecord>): void {
    this.restarts = { ...this.restarts, ...change };
    if (!this.isStopping) writeRestartRecord(this.policy.pidFile, this.restarts);
  }

  /** Until the old children have stopped accepting, a new connection may still meet the old configuration. */
  private async awaitHandover(): Promise<void> {
    for (let round = 0; round < HANDOVER_ROUNDS; round++) {
      const old = this.children.filter(({ state, report }) => state === "draining" && report?.isAccepting !== false);
      await this.hearFrom(old);
    }
  }

  /** The old children accept until the new ones do, so a restart leaves no gap and a failed one changes nothing. */
  private async replaceGeneration(
    { snapshot, policy: written, problems }: Runnable,
    how: "drain" | "stop",
  ): Promise<void> {
    const unlocked = await this.passPhrases.unlock(written);
    const keeper = written.managed && (await (await import("./acme/keeper.js")).Keeper.open(written.managed, written));
    if (this.isStopping) return;
    const old = this.current;
    const warnings = problems.all.map(describeProblem);
    const policy = withFixedBuckets(unlocked, this.sockets.buckets, warnings);
    let next: Generation | undefined;
    try {
      this.sockets.provide(policy);
      writePid(policy.pidFile);
      writeRestartRecord(policy.pidFile, this.restarts);
      next = this.addGeneration(new Generation(old ? old.number + 1 : 0, snapshot, policy, this, old, keeper));
      await next.ready;
    } catch (error) {
      next?.retire("drain");
      if (!this.isStopping) this.sockets.keepOnly(old?.policy.listen ?? []);
      if (policy.pidFile !== old?.policy.pidFile) releasePidFile(policy.pidFile);
      throw error;
    }
    this.current = next;
    this.restartedMs = Date.now();
    for (const generation of this.generations)
      if (generation !== next && (generation === old || how === "stop")) generation.retire(how);
    this.sockets.keepOnly(policy.listen);
    if (old && old.policy.pidFile !== policy.pidFile) releasePidFile(old.policy.pidFile);
    // At start, the command has already printed these on standard error.
    const isHeard = !old && !this.options.isQuiet && policy.servers[0]?.errorLog.target === undefined;
    for (const text of isHeard ? [] : [...warnings, ...(old ? [] : this.notices)]) next.logs.say("warn", text, "core");
    if (!isHeard) this.notice(next, `AH00489: ${policy.serverToken} configured -- resuming normal operations`);
  }

  private notice(generation: Generation | undefined, text: string): void {
    const isOnStandardError = generation?.policy.servers[0]?.errorLog.target === undefined;
    if (!(this.options.isQuiet && isOnStandardError)) generation?.logs.say("notice", text);
  }

  private addGeneration(generation: Generation): Generation {
    this.generations.add(generation);
    void generation.ended.then(() => this.generations.delete(generation));
    return generation;
  }
}
