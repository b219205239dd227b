import { Freshness } from "../../cache/freshness.js";
import { PlanCache } from "../../cache/plan-cache.js";
import { Watcher } from "../../cache/watcher.js";
import type { Snapshot } from "../../config/configuration.js";
import { HostTable, NameTable } from "../../config/host-table.js";
import type { Policy, ServerPolicy } from "../../config/policy.js";
import type { Logs } from "../../log/logs.js";
import type { LeaseRequest } from "../../plan/program.js";
import { type ActiveRequest, type ChildReport, noCounts, type Scoreboard } from "../../plan/scoreboard.js";
import { type Addon, errorName } from "../../system/addon.js";
import { clock } from "../../system/clock.js";
import { mounts } from "../../system/mounts.js";
import { Roster } from "../../system/roster.js";
import { SharedCells } from "../../system/shared-cells.js";
import { chooseTls } from "../../transport/choose-tls.js";
import { NativeLoop } from "../../transport/native-loop.js";
import { Pacer } from "../../transport/pacer.js";
import { PortableTransport } from "../../transport/portable.js";
import type { Tls } from "../../transport/tls.js";
import type { Acceptor, Socket, Transport } from "../../transport/transport.js";
import { Turns } from "../../transport/turns.js";
import type { ChildSetup, Steering } from "../messages.js";
import { Dispatcher, type DispatcherHost } from "../workers/dispatcher.js";
import { budgetDescriptors } from "./descriptors.js";
import { Firehose } from "./firehose/firehose.js";
import { ForensicLog } from "./forensic-log.js";
import { Gate, type Occupancy } from "./gate.js";
import { Greeting, needsGreeting } from "./greeting.js";
import { LoadBoard } from "./load-board.js";
import { ManagedTls } from "./managed-tls.js";
import { PLAIN_PROTOCOLS, type Protocols } from "./protocols.js";
import type { Managed, Services } from "./services.js";
import { Staples } from "./staples.js";
import { Errands } from "./upstream/errands.js";
import { Utilisation } from "./utilisation.js";
import { reportSilentVolumes } from "./volumes.js";

const TICK_MS = 200;
const DELAYS_KEPT = 25;
const MAX_ACTIVE_REPORTED = 200;
/** Idle connections closed at a time to make room for new ones, when descriptors have run out. */
const SHED_AT_ONCE = 32;
/** A client that has been silent for longer is no part of the load. */
const ACTIVE_MS = 1000;
/** How long a child that has asked clients to reconnect leaves new connections to the others. */
const MOVING_MS = 600;
/** An open file keeps its volume from being unmounted, so one that nobody asks for is closed after one or two of these. */
const IDLE_FILE_MS = 5000;

export interface ListenerEvents {
  scoreboard(): Promise<Scoreboard>;
  /** It has begun to drain of its own accord. */
  onRetiring(): void;
  onDrained(): void;
  onLeaseRequest(request: LeaseRequest): void;
}

function openWatcher(addon: Addon, logs: Logs): Watcher | undefined {
  const warn = (code: string): void => {
    const advice =
      code === "ENOSPC" || code === "EMFILE" ? "; raise fs.inotify.max_user_watches or max_user_instances" : "";
    logs.sayRarely(
      advice ? "warn" : "info",
      `inotify gave ${code}, so some files are checked on every request${advice}`,
    );
  };
  const fd = addon.openWatcher();
  if (fd < 0) warn(errorName(fd));
  return fd < 0 ? undefined : new Watcher(addon, fd, warn);
}

function openSessionCache(addon: Addon, { sessionCacheFd, policy }: ChildSetup, logs: Logs): void {
  if (sessionCacheFd === undefined || !policy.tlsSessionCacheBytes) return;
  const result = addon.openSessionCache(sessionCacheFd, policy.tlsSessionCacheBytes);
  if (result < 0)
    logs.say("warn", `SSLSessionCache has no effect, as it cannot be mapped (${errorName(result)})`, "ssl");
}

/** A child's main thread: it owns every socket, answers what the cache can, and hands the rest to the workers. */
export class Listener implements Services, Acceptor, DispatcherHost, Occupancy {
  readonly snapshot: Snapshot;
  /** Its `threadsPerChild` is this child's share of the slots, which shrinks when there are many children. */
  policy: Policy;
  readonly cache: PlanCache;
  readonly dispatcher: Dispatcher = new Dispatcher(this);
  readonly errands: Errands;
  readonly counters = noCounts();
  readonly staples = new Staples();
  readonly managedTls: ManagedTls;
  readonly turns = new Turns(() => this.beginTurn());
  readonly tls: Tls;
  readonly protocols: Protocols;
  readonly forensicLog: ForensicLog | undefined;
  isDraining = false;
  closesIdle = false;
  isStopping = false;
  lingering = 0;
  private hasRelief = false;
  private movingUntilMs = 0;
  private readonly utilisation: Utilisation;
  private readonly open = new Roster<Managed>();
  private readonly transport: Transport;
  private readonly gate: Gate;
  private readonly hosts: HostTable<NameTable<ServerPolicy>>;
  private readonly delaysMs: number[] = [];
  private lastTickMs = 0;

  constructor(
    private readonly setup: ChildSetup,
    readonly addon: Addon | undefined,
    readonly logs: Logs,
    private readonly events: ListenerEvents,
  ) {
    const { policy, snapshot } = setup;
    this.snapshot = snapshot;
    this.policy = policy;
    const budget = budgetDescriptors(policy, setup.logs.size + setup.sockets.length);
    this.cache = new PlanCache(budget.cache, new Freshness(addon && openWatcher(addon, logs)));
    this.utilisation = new Utilisation(addon, policy.tuning.workerThreads);
    const { turns, staples } = this;
    this.managedTls = new ManagedTls(setup.certificates);
    this.tls = chooseTls(addon, turns, (fingerprint) => staples.find(fingerprint, clock.wallMs));
    this.transport = addon
      ? new NativeLoop(addon, this, new Pacer(policy.tuning.batchWindowMicros / 1000), this.tls)
      : new PortableTransport(this, turns, this.tls);
    if (addon) openSessionCache(addon, setup, logs);
    if (policy.transport === "native") addon?.useRing();
    const firehose = policy.firehoses && new Firehose(logs, policy.firehoses);
    const links = { transport: this.transport, tls: this.tls };
    const { transport, tls } = firehose?.towardsUpstreams(links) ?? links;
    this.protocols = firehose?.protocols ?? PLAIN_PROTOCOLS;
    this.errands = new Errands(transport, tls, new SharedCells(addon && setup.cells, addon), events.onLeaseRequest);
    const board = LoadBoard.open(addon, setup);
    this.gate = new Gate(policy.tuning, budget.maxConnections, this, board, () => this.transport.resumeAccepting());
    this.hosts = new HostTable(
      policy.servers,
      (indexes) => new NameTable(indexes.map((index) => policy.servers[index] as ServerPolicy)),
    );
    this.forensicLog = policy.servers.some(({ forensicLog }) => forensicLog)
      ? new ForensicLog(logs, this.hosts)
      : undefined;
  }

  get connections(): number {
    return this.open.size;
  }

  get slots(): number {
    return this.policy.tuning.threadsPerChild;
  }

  get isMovingClients(): boolean {
    return clock.steadyMs < this.movingUntilMs;
  }

  get busySlots(): number {
    return this.dispatcher.busySlots;
  }

  listen(): void {
    for (const socket of this.setup.sockets) this.transport.listen(socket, this.policy.tuning.listenBacklog);
    this.gate.update();
    this.lastTickMs = performance.now();
    this.utilisation.sample();
    setInterval(() => this.tick(), TICK_MS);
    setInterval(() => this.cache.closeIdleFiles(clock.steadyMs - IDLE_FILE_MS), IDLE_FILE_MS);
  }

  steer({ slots = this.slots, hasRelief = this.hasRelief, moveShare, isRetired }: Steering): void {
    clock.advance();
    this.hasRelief = hasRelief;
    if (slots !== this.slots) {
      this.policy = { ...this.policy, tuning: { ...this.policy.tuning, threadsPerChild: slots } };
      this.dispatcher.onIdle();
    }
    if (moveShare) this.moveClients(moveShare);
    if (isRetired) this.stopAccepting();
    this.gate.update();
  }

  drain(): void {
    if (this.closesIdle) return;
    this.closesIdle = true;
    clock.advance();
    this.stopAccepting();
    for (const connection of this.open.all) connection.drain();
  }

  /** Drains, cutting off whatever is in progress. */
  stop(): void {
    this.isStopping = true;
    this.drain();
    for (const connection of this.open.all) connection.abort();
  }

  report(isDetailed: boolean): ChildReport {
    clock.advance();
    const connections = { reading: 0, phases: 0, writing: 0, keepAlive: 0, closing: 0 };
    const active: ActiveRequest[] = [];
    const listsRequests = isDetailed && this.policy.extendedStatus;
    for (const connection of this.open.all) {
      connections[connection.activity]++;
      if (listsRequests && active.length < MAX_ACTIVE_REPORTED) active.push(...connection.activeRequests);
    }
    const { user, system } = process.cpuUsage();
    return {
      isAccepting: !this.isDraining && !this.gate.isShut,
      slots: this.slots,
      busySlots: this.busySlots,
      ...this.dispatcher.queue,
      connections,
      maxConnections: this.gate.maxConnections,
      utilisation: this.utilisation.recent,
      counters: { ...this.counters, cpuUserMs: user / 1000, cpuSystemMs: system / 1000 },
      cache: this.cache.size,
      loopDelayMs: Math.max(0, ...this.delaysMs),
      residentBytes: residentBytes(),
      active,
    };
  }

  beginTurn(): void {
    clock.advance();
    this.cache.freshness.drain();
  }

  admits(): boolean {
    if (this.gate.isOutOfDescriptors && !(this.hasRelief && this.gate.canYield)) this.makeRoom();
    return this.gate.admits();
  }

  onConnection(socket: Socket): void {
    const hosts = this.hosts.find(socket);
    this.open.add(
      needsGreeting(hosts.first) ? new Greeting(this, hosts, socket) : this.protocols.http1(this, hosts.first, socket),
    );
    this.gate.update();
    if (++this.counters.connections === this.policy.tuning.maxConnectionsPerChild) this.retire();
  }

  onAcceptError(code: string): void {
    this.logs.sayRarely(
      "error",
      `cannot accept a connection (${code}); if descriptors have run out, raise \`ulimit -n\``,
    );
    this.cache.closeFiles();
    setTimeout(() => this.transport.resumeAccepting(), TICK_MS / 2);
  }

  add(managed: Managed): void {
    this.open.add(managed);
  }

  replace(old: Managed, next: Managed): void {
    this.open.delete(old);
    this.open.add(next);
  }

  onLingering(): void {
    this.lingering++;
    this.gate.update();
  }

  onClosed(connection: Managed, wasLingering: boolean): void {
    this.open.delete(connection);
    if (wasLingering) this.lingering--;
    this.gate.update();
    if (this.isDraining && this.open.size === 0) this.events.onDrained();
  }

  onSlotsChanged(): void {
    this.gate.update();
  }

  onWorkerLost(): void {
    this.retire();
  }

  scoreboard(): Promise<Scoreboard> {
    return this.events.scoreboard();
  }

  private retire(): void {
    if (!this.isDraining) this.events.onRetiring();
    this.drain();
  }

  private stopAccepting(): void {
    if (this.isDraining) return;
    this.isDraining = true;
    this.gate.leaveBoard();
    this.transport.stopListening();
    if (this.open.size === 0) this.events.onDrained();
  }

  /** Rounded down, since a client that is most of the load would only overload the next child. */
  private moveClients(share: number): void {
    const active = this.open.all.filter((connection) => connection.isMovable?.(clock.steadyMs - ACTIVE_MS));
    const count = Math.floor(active.length * share);
    for (let n = 0; n < count; n++) active[Math.floor(n / share)]?.move?.();
    if (count > 0) this.movingUntilMs = clock.steadyMs + MOVING_MS;
  }

  private makeRoom(): void {
    this.logs.sayRarely("error", `out of file descriptors at ${this.open.size} connections; raise \`ulimit -n\``);
    let count = 0;
    for (const connection of this.open.all) if (connection.shed() && ++count === SHED_AT_ONCE) break;
  }

  private tick(): void {
    mounts.refresh();
    this.beginTurn();
    this.delaysMs.push(clock.steadyMs - this.lastTickMs - TICK_MS);
    if (this.delaysMs.length > DELAYS_KEPT) this.delaysMs.shift();
    this.lastTickMs = clock.steadyMs;
    this.utilisation.sample();
    this.gate.update();
    this.dispatcher.tick(TICK_MS);
    this.errands.tick();
    reportSilentVolumes(this.logs, (this.policy.servers[0] as ServerPolicy).timeoutMs);
    for (const connection of this.open.all) connection.tick();
    // Some may have become idle since the gate shut.
    if (this.gate.isShut && this.gate.isOutOfDescriptors) this.transport.resumeAccepting();
  }
}

/** Asking takes a descriptor, and there may be none. */
function residentBytes(): number {
  try {
    return process.memoryUsage.rss();
  } catch {
    return 0;
  }
}
