import fs from "node:fs";
import type { Snapshot } from "../../config/configuration.js";
import { ConfigError } from "../../config/errors.js";
import type { Policy, ServerPolicy } from "../../config/policy.js";
import { Logs } from "../../log/logs.js";
import { type ChildReport, openConnections } from "../../plan/scoreboard.js";
import type { CellsPlace } from "../../system/shared-cells.js";
import type { Steering, ToChild, ToSupervisor } from "../messages.js";
import type { Keeper } from "./acme/keeper.js";
import { Backoff } from "./backoff.js";
import { loadBalancers, saveBalancers } from "./balancer-file.js";
import { CellsFile } from "./cells-file.js";
import { Child, type ChildEvents } from "./child-process.js";
import { type OpenLog, openLogs } from "./log-targets.js";
import { MemoryDirectory } from "./memory-directory.js";
import { MapPrograms } from "./programs/map-programs.js";
import { Programs } from "./programs/programs.js";
import { isStarved, type Reporting, Scaler, slotsOf } from "./scaler.js";
import type { Seats } from "./seats.js";
import { openSharedFile } from "./shared-file.js";
import type { Sockets } from "./sockets.js";
import { Stapler } from "./stapling/stapler.js";

const LOG_FLUSH_MS = 1000;

const hasReported = (child: Child): child is Child & Reporting => child.report !== undefined;

export interface GenerationHost {
  readonly sockets: Sockets;
  readonly seats: Seats;
  /** A report has come, or never will. */
  onReport(child: Child): void;
  onScoreboardWanted(child: Child): void;
  onChildGone(child: Child): void;
  /** Resolves once they have read what they were told before. */
  hearFrom(children: Child[]): Promise<void>;
}

/** The children that run one reading of the configuration, and its logs. */
export class Generation implements ChildEvents {
  readonly children = new Set<Child>();
  readonly logs: Logs;
  /** Settles once the first children are serving, or one of them has failed. */
  readonly ready: Promise<void>;
  /** Resolves once it has been retired, its children are gone and its logs are closed. */
  readonly ended: Promise<void>;
  private state: "starting" | "serving" | "retired" = "starting";
  private readonly openLogs: ReadonlyMap<string, OpenLog>;
  private readonly sessionCacheFd: number | undefined;
  private readonly memoryDirectory: MemoryDirectory;
  private stapler: Stapler;
  private readonly programs: Programs;
  private readonly mapPrograms: MapPrograms;
  private readonly seats = new Map<Child, number>();
  private readonly places = new Map<Child, CellsPlace>();
  private readonly cells: CellsFile;
  private readonly backoff = new Backoff();
  private readonly replacements = new Set<NodeJS.Timeout>();
  private readonly scaler: Scaler;
  /** What each child was last told, so that an idle one is not woken to hear it again. */
  private readonly steered = new WeakMap<Child, Steering>();
  private onStarted: (failure?: Error) => void = () => {};
  private onEmpty: () => void = () => {};

  constructor(
    readonly number: number,
    private readonly snapshot: Snapshot,
    readonly policy: Policy,
    private readonly host: GenerationHost,
    previous: Generation | undefined,
    private readonly keeper: Keeper | undefined,
  ) {
    this.openLogs = openLogs(policy, snapshot.state.serverRoot, (text) => this.logs.say("error", text, "core"));
    this.logs = new Logs(this.openLogs, (policy.servers[0] as ServerPolicy).errorLog);
    this.cells = new CellsFile(this.persistsBalancers ? this.inheritBalancers(previous) : undefined);
    this.programs = new Programs(policy, this.logs);
    this.mapPrograms = new MapPrograms(policy, (text) => this.logs.say("error", text, "rewrite"));
    this.sessionCacheFd = this.openSessionCache();
    this.memoryDirectory = new MemoryDirectory(policy, (text) => this.logs.say("error", text, "cache_socache"));
    this.stapler = this.newStapler(previous?.stapler);
    this.ready = new Promise((resolve, reject) => {
      this.onStarted = (failure) => (failure ? reject(failure) : resolve());
    });
    this.ended = new Promise<void>((resolve) => {
      this.onEmpty = resolve;
    }).then(() => this.closeFiles());
    this.scaler = new Scaler(policy.tuning);
    const { startServers, childLimit } = policy.tuning;
    // A restart does not lessen the load that brought more children.
    const inherited =
      previous && previous.active.length > previous.policy.tuning.startServers ? previous.active.length : 0;
    for (let count = Math.max(startServers, Math.min(inherited, childLimit)); count > 0; count--) this.spawn();
  }

  /** The children that accept connections, or are about to. */
  private get active(): Child[] {
    return [...this.children].filter((child) => child.state !== "draining");
  }

  private get persistsBalancers(): boolean {
    return this.policy.servers.some(({ persistsBalancers }) => persistsBalancers);
  }

  retire(how: "drain" | "stop"): void {
    if (this.state === "serving" && this.persistsBalancers)
      this.withBalancerFile((pidFile) => saveBalancers(pidFile, this.cells.lasting));
    this.state = "retired";
    this.stapler.stop();
    this.keeper?.stop();
    this.onStarted(new ConfigError("the server was stopped while it started"));
    for (const timer of this.replacements) clearTimeout(timer);
    for (const child of this.children) child[how]();
    if (how === "stop") void this.programs.close("stop");
    if (this.children.size === 0) this.onEmpty();
  }

  /** Call once no other generation accepts connections, since an authority's must come to these children. */
  keepCertificates(): void {
    if (this.state !== "serving") return;
    this.keeper?.start({
      log: (level, text) => this.logs.say(level, text, "md"),
      onCertificates: ({ name, stapling }, pairs) => {
        this.tellAll({ type: "certificates", domain: name, pairs });
        if (!stapling) return;
        this.stapler.stop();
        this.stapler = this.newStapler(this.stapler);
      },
      onChallenge: (name, pair) => {
        this.tellAll({ type: "challenge", name, pair });
        return this.host.hearFrom(this.active);
      },
    });
  }

  /** Call when the reports are fresh: adds and retires children, and evens out their load. */
  maintain(): void {
    const { active } = this;
    if (this.state !== "serving") return;
    if (this.replacements.size > 0 || !active.every(hasReported)) return this.steerAll();
    const { maxChildren, childLimit } = this.policy.tuning;
    const { add, retire, moves } = this.scaler.decide(active, performance.now());
    for (let count = 0; count < add; count++) this.spawn();
    // Tunnels can keep retired children for days, and each rise and fall of the load would leave more of them.
    if (retire && this.children.size - active.length < childLimit) {
      retire.state = "draining";
      retire.tell({ type: "steer", steering: { isRetired: true } });
    }
    this.steerAll(moves);
    if (active.length >= maxChildren) this.reportSaturation(active.map(({ report }) => report));
  }

  onMessage(child: Child, message: ToSupervisor): void {
    if (message.type === "failed") child.failure = message.reason;
    else if (message.type === "lease" || message.type === "release") this.programs.onRequest(child, message);
    else if (message.type === "scoreboard") this.host.onScoreboardWanted(child);
    else if (message.type === "report") {
      child.report = message.report;
      // A draining child has left the board, so its seat can go to another.
      if (child.state === "draining" && !message.report.isAccepting) this.freeSeat(child);
      this.host.onReport(child);
    } else if (message.type === "retiring") {
      const needsReplacing = child.state !== "draining";
      child.state = "draining";
      if (needsReplacing) this.spawn();
    } else if (child.state === "starting") {
      child.state = "serving";
      this.steerAll();
      if (this.state !== "starting" || this.active.some(({ state }) => state === "starting")) return;
      this.state = "serving";
      this.onStarted();
    }
  }

  onExit(child: Child, cause: string): void {
    this.children.delete(child);
    this.programs.forget(child);
    this.freeSeat(child);
    const place = this.places.get(child);
    if (place) this.cells.free(place);
    this.places.delete(child);
    this.host.onChildGone(child);
    if (this.state === "retired") return this.children.size === 0 ? this.onEmpty() : undefined;
    if (child.state === "draining") return;
    if (this.state === "starting") return this.onStarted(new ConfigError(`a child could not start: ${cause}`));
    const delayMs = this.backoff.afterDeath(performance.now() - child.startedMs);
    const when = delayMs > 0 ? `in ${delayMs} ms, as children keep dying` : "now";
    this.logs.say(
      "notice",
      `AH00052: child pid ${child.pid} ended unexpectedly (${cause}); it is replaced ${when}`,
      "core",
    );
    const timer = setTimeout(() => {
      this.replacements.delete(timer);
      this.spawn();
    }, delayMs);
    this.replacements.add(timer);
  }

  private tellAll(message: ToChild): void {
    for (const child of this.children) child.tell(message);
  }

  private newStapler(previous: Stapler | undefined): Stapler {
    const written = this.policy.servers.flatMap(({ tls }) => tls?.stapling ?? []);
    return new Stapler([...written, ...(this.keeper?.staplingPolicies ?? [])], previous, {
      log: (level, text) => this.logs.say(level, text, "ssl"),
      onStaple: (staple) => this.tellAll({ type: "staple", staple }),
    });
  }

  private steerAll(moves?: ReadonlyMap<Child, number>): void {
    const { active } = this;
    const { tuning } = this.policy;
    const canGrow = active.length < tuning.childLimit && this.replacements.size === 0;
    const roomy = active.filter(({ report }) => !report || openConnections(report) < report.maxConnections);
    for (const [index, child] of active.entries()) {
      if (child.state !== "serving") continue;
      const slots = slotsOf(index, active.length, tuning);
      const hasRelief = canGrow || roomy.some((other) => other !== child && other.bucket === child.bucket);
      const steering = { slots, hasRelief, moveShare: moves?.get(child) };
      const last = this.steered.get(child);
      if (last?.slots === slots && last.hasRelief === hasRelief && !steering.moveShare) continue;
      this.steered.set(child, steering);
      child.tell({ type: "steer", steering });
    }
  }

  /** For when no more children may be started. */
  private reportSaturation(reports: readonly ChildReport[]): void {
    const { maxChildren, threadsPerChild, asyncRequestWorkerFactor } = this.policy.tuning;
    if (reports.some(isStarved)) {
      const slots = maxChildren * threadsPerChild;
      this.logs.sayRarely(
        "error",
        `AH00484: server reached MaxRequestWorkers setting (${slots}), consider raising the MaxRequestWorkers setting`,
      );
    } else if (asyncRequestWorkerFactor !== undefined && reports.every(({ isAccepting }) => !isAccepting)) {
      this.logs.sayRarely(
        "error",
        "every child is at its connection limit; consider raising MaxRequestWorkers or AsyncRequestWorkerFactor",
      );
    }
  }

  /** From the bucket with the fewest children to that with the most. */
  private bucketsByCrowd(): number[] {
    const { active } = this;
    const crowd = (bucket: number): number => active.filter((child) => child.bucket === bucket).length;
    return Array.from({ length: this.policy.tuning.listenBuckets }, (_, bucket) => bucket).sort(
      (a, b) => crowd(a) - crowd(b),
    );
  }

  private spawn(): void {
    const { snapshot, policy } = this;
    const { sockets, seats } = this.host;
    const [bucket = 0] = this.bucketsByCrowd();
    const seat = seats.take(bucket, sockets.buckets);
    const loadBoard = seats.fd === undefined ? undefined : { fd: seats.fd, seat };
    const { length } = this.active;
    const threadsPerChild = slotsOf(length, length + 1, policy.tuning);
    const setup = {
      snapshot,
      policy: {
        ...policy,
        mapSockets: this.mapPrograms.sockets,
        memoryDirectory: this.memoryDirectory.path,
        tuning: { ...policy.tuning, threadsPerChild },
      },
      sockets: sockets.forBucket(policy.listen, bucket),
      logs: this.openLogs,
      loadBoard,
      cells: this.cells.take(),
      sessionCacheFd: this.sessionCacheFd,
      certificates: this.keeper?.certificates,
    };
    const child = new Child(this.number, bucket, setup, this);
    for (const staple of this.stapler.staples) child.tell({ type: "staple", staple });
    this.children.add(child);
    this.seats.set(child, seat);
    if (setup.cells) this.places.set(child, setup.cells);
  }

  private freeSeat(child: Child): void {
    const seat = this.seats.get(child);
    if (seat !== undefined) this.host.seats.free(seat);
    this.seats.delete(child);
  }

  private inheritBalancers(previous: Generation | undefined): Buffer | undefined {
    return previous ? previous.cells.lasting : this.withBalancerFile(loadBalancers);
  }

  private withBalancerFile<Result>(use: (pidFile: string) => Result): Result | undefined {
    const { pidFile } = this.policy;
    try {
      return pidFile === undefined ? undefined : use(pidFile);
    } catch (error) {
      this.logs.say("error", `BalancerPersist: ${(error as Error).message}`, "proxy_balancer");
      return undefined;
    }
  }

  private openSessionCache(): number | undefined {
    const bytes = this.policy.tlsSessionCacheBytes;
    if (bytes === undefined) return undefined;
    const fd = openSharedFile(bytes);
    if (fd === undefined)
      this.logs.say("error", `SSLSessionCache is off, as no temporary folder has room for ${bytes} bytes`, "ssl");
    return fd;
  }

  private async closeFiles(): Promise<void> {
    this.mapPrograms.close();
    await this.programs.close("retire");
    await this.memoryDirectory.remove();
    this.cells.close();
    if (this.sessionCacheFd !== undefined) fs.closeSync(this.sessionCacheFd);
    await this.logs.close(LOG_FLUSH_MS);
    await Promise.all([...this.openLogs.values()].map((log) => log.close()));
  }
}
