import fs from "node:fs";
import os from "node:os";
import type { Origin, Problems } from "../errors.js";
import type { Tuning } from "../policy.js";
import type { MpmSettings } from "./mpm.js";

const MAX_CHILDREN = 1024;
const MAX_THREADS_PER_CHILD = 20_000;
/** httpd's ServerLimit. A configuration that leaves it unset may count on that many children. */
const HTTPD_SERVER_LIMIT = 16;
const MAX_PREFORK_SERVERS = 200_000;
const MIN_STACK_BYTES = 512 << 10;

function readOrNothing(file: string): string {
  try {
    return fs.readFileSync(file, "latin1").trim();
  } catch {
    return "";
  }
}

/** The CPU quotas of this process's cgroup and those above it, in cores. */
function cgroupQuotas(): number[] {
  const own = /^0::(.*)$/m.exec(readOrNothing("/proc/self/cgroup"))?.[1]?.split("/") ?? [""];
  const pairs = own.map((_, depth) =>
    readOrNothing(`/sys/fs/cgroup${own.slice(0, depth + 1).join("/")}/cpu.max`).split(" "),
  );
  pairs.push(["quota", "period"].map((name) => readOrNothing(`/sys/fs/cgroup/cpu/cpu.cfs_${name}_us`)));
  return pairs.map(([quota, period]) => Number(quota) / Number(period)).filter((cores) => cores > 0);
}

export const usableCores = (): number => Math.ceil(Math.min(os.availableParallelism(), ...cgroupQuotas()));

/** Each message starts with the directive that it corrects. */
type Warn = (message: string) => void;

const OTHER_NAMES: Record<string, string> = {
  MaxRequestWorkers: "MaxClients",
  MinSpareThreads: "MinSpareServers",
  MaxSpareThreads: "MaxSpareServers",
};

export function originOfCorrection(message: string, { origins }: Problems): Origin | undefined {
  const [name = ""] = message.split(" ");
  return origins.get(name) ?? origins.get(OTHER_NAMES[name] ?? name);
}

function within(
  warn: Warn,
  name: string,
  value: number | undefined,
  max: number,
  maxName = "the limit",
): number | undefined {
  if (value === undefined || (value >= 1 && value <= max)) return value;
  if (value < 1) warn(`${name} of ${value} is not allowed; increasing to 1`);
  else warn(`${name} of ${value} exceeds ${maxName} of ${max}; decreasing to ${max}`);
  return value < 1 ? 1 : max;
}

/** prefork counts processes that serve one request each. Here those are slots, shared among one child per core. */
function fromPrefork(written: MpmSettings, cores: number, warn: Warn): MpmSettings {
  const limit = within(warn, "ServerLimit", written.serverLimit, MAX_PREFORK_SERVERS) ?? 256;
  const slots = within(warn, "MaxRequestWorkers", written.maxRequestWorkers, limit, "ServerLimit") ?? limit;
  let children = Math.min(cores, slots);
  while (slots % children !== 0 && slots / children < 8) children--;
  const threadsPerChild = Math.floor(slots / children);
  return {
    ...written,
    serverLimit: children,
    startServers: Math.min(children, written.startServers ?? 1),
    threadLimit: undefined,
    threadsPerChild,
    maxRequestWorkers: threadsPerChild * children,
    maxSpareThreads: undefined,
    maxSpareServers: undefined,
  };
}

function sizeServer(written: MpmSettings, cores: number, warn: Warn) {
  const threadLimit = within(warn, "ThreadLimit", written.threadLimit, MAX_THREADS_PER_CHILD) ?? MAX_THREADS_PER_CHILD;
  const threadsPerChild =
    within(warn, "ThreadsPerChild", written.threadsPerChild, threadLimit, "ThreadLimit") ?? Math.min(25, threadLimit);
  const serverLimit = within(warn, "ServerLimit", written.serverLimit, MAX_CHILDREN);
  const startServers = within(warn, "StartServers", written.startServers, MAX_CHILDREN);
  const usual = Math.max(cores, startServers ?? 1);
  const slots = written.maxRequestWorkers;

  let maxChildren = serverLimit ?? usual;
  if (slots !== undefined) {
    const limit = serverLimit ?? Math.max(usual, HTTPD_SERVER_LIMIT);
    const needed = Math.floor(slots / threadsPerChild);
    maxChildren = Math.max(1, Math.min(needed, limit));
    const corrected = maxChildren * threadsPerChild;
    const said = `MaxRequestWorkers of ${slots}`;
    if (needed < 1) warn(`${said} is less than ThreadsPerChild of ${threadsPerChild}; increasing to ${corrected}`);
    else if (needed > limit)
      warn(`${said} would need ${needed} children and ServerLimit is ${limit}; decreasing to ${corrected}`);
    else if (corrected < slots)
      warn(`${said} is not a multiple of ThreadsPerChild of ${threadsPerChild}; decreasing to ${corrected}`);
  }
  const atStart = within(warn, "StartServers", startServers, maxChildren, "the greatest number of children");
  const childLimit = Math.min(serverLimit ?? Math.max(cores, maxChildren), maxChildren * threadsPerChild);
  return { threadsPerChild, maxChildren, childLimit, cores, startServers: atStart ?? 1 };
}

/** Fills in what is unset and, as httpd does, corrects what is inconsistent with a warning. */
export function resolveTuning(settings: MpmSettings, isPrefork: boolean, cores: number, warn: Warn): Tuning {
  const written = isPrefork ? fromPrefork(settings, cores, warn) : settings;
  const size = sizeServer(written, cores, warn);
  const ratio = written.listenCoresBucketsRatio;
  const listenBuckets = ratio > 0 ? Math.max(1, Math.min(Math.floor(cores / ratio), size.maxChildren)) : 1;
  const startServers = Math.max(size.startServers, listenBuckets);

  const minSpareThreads =
    within(warn, "MinSpareThreads", written.minSpareThreads ?? written.minSpareServers, 2 ** 31) ?? 1;
  // With less room than one child's slots between the two, children would be added and retired without end.
  const leastMaxSpare = minSpareThreads + size.threadsPerChild - 1;
  const maxSpare = written.maxSpareThreads ?? written.maxSpareServers;
  if (maxSpare !== undefined && maxSpare < minSpareThreads) {
    warn(`MaxSpareThreads of ${maxSpare} is less than MinSpareThreads; increasing to ${leastMaxSpare}`);
  }
  let { threadStackBytes } = written;
  if (threadStackBytes && threadStackBytes < MIN_STACK_BYTES) {
    warn(`ThreadStackSize of ${threadStackBytes} is too small for JavaScript; increasing to ${MIN_STACK_BYTES}`);
    threadStackBytes = MIN_STACK_BYTES;
  }
  return {
    ...size,
    startServers,
    listenBuckets,
    minSpareThreads,
    maxSpareThreads: Math.max(maxSpare ?? startServers * size.threadsPerChild, leastMaxSpare),
    threadStackBytes: threadStackBytes || undefined,
    maxMemFreeBytes: written.maxMemFreeKib === undefined ? undefined : written.maxMemFreeKib * 1024,
    asyncRequestWorkerFactor: written.asyncRequestWorkerFactor,
    maxConnectionsPerChild: written.maxConnectionsPerChild,
    deferAcceptSeconds: written.deferAcceptSeconds,
    listenBacklog: written.listenBacklog,
    sendBufferBytes: written.sendBufferBytes,
    receiveBufferBytes: written.receiveBufferBytes,
    gracefulShutdownMs: written.gracefulShutdownMs,
    coreDumpDirectory: written.coreDumpDirectory,
    scoreBoardFile: written.scoreBoardFile,
    workerThreads: written.workerThreads,
    workerTimeoutMs: written.workerTimeoutMs,
    batchWindowMicros: written.batchWindowMicros,
  };
}
