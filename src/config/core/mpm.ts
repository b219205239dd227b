/** The tuning directives, as written. `tuning.ts` makes them consistent. */
import type { Arguments } from "../arguments.js";
import { type Directive, type ModuleConfig, withoutEffect } from "../declarations.js";

export interface MpmSettings {
  readonly startServers?: number;
  readonly serverLimit?: number;
  readonly threadLimit?: number;
  readonly threadsPerChild?: number;
  readonly maxRequestWorkers?: number;
  readonly minSpareThreads?: number;
  readonly maxSpareThreads?: number;
  readonly minSpareServers?: number;
  readonly maxSpareServers?: number;
  readonly asyncRequestWorkerFactor?: number;
  readonly maxConnectionsPerChild: number;
  readonly listenBacklog: number;
  readonly deferAcceptSeconds: number;
  readonly listenCoresBucketsRatio: number;
  readonly sendBufferBytes: number;
  readonly receiveBufferBytes: number;
  readonly threadStackBytes?: number;
  readonly gracefulShutdownMs: number;
  readonly coreDumpDirectory?: string;
  readonly scoreBoardFile?: string;
  readonly maxMemFreeKib?: number;
  readonly workerThreads: number;
  readonly workerTimeoutMs: number;
  readonly batchWindowMicros: number;
  readonly transport: "native" | "epoll" | "portable";
  readonly planCache: boolean;
  readonly planCacheEntries: number;
  readonly fileCacheBytes: number;
  readonly fileCacheDescriptors: number;
}

/** httpd takes any number. `tuning.ts` corrects one that will not do. */
const readCount = (args: Arguments, min = 0): number =>
  Math.min(Math.max(args.integer(min || -Infinity, Infinity), 0), 2 ** 31 - 1);

function setting<Key extends keyof MpmSettings>(
  key: Key,
  syntax: string,
  usual: string | undefined,
  summary: string,
  read: (args: Arguments) => MpmSettings[Key] = (args) => readCount(args) as MpmSettings[Key],
): Directive<MpmSettings> {
  return { summary, syntax, default: usual, context: "global", read: (args) => ({ [key]: read(args) }) };
}

function readFactor(args: Arguments): number {
  const word = args.word();
  return /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word)
    ? Number(word)
    : args.fail(`"${word}" is not a number of 0 or more`);
}

function readDirectory(args: Arguments): string {
  const directory = args.path();
  args.expect(directory, "directory");
  return directory;
}

const maxRequestWorkers = setting(
  "maxRequestWorkers",
  "number",
  "ServerLimit × ThreadsPerChild",
  "Request slots in the whole server. Further requests wait; cache hits need none.",
);

const maxConnectionsPerChild = setting(
  "maxConnectionsPerChild",
  "number",
  "0",
  "Connections after which a child is replaced; 0 for never.",
);

export const mpm: ModuleConfig<MpmSettings> = {
  name: "mpm_event",
  summary: "Processes, threads, sockets and caches. It also stands in for the worker and prefork MPMs.",
  alwaysLoaded: true,
  aliases: ["mpm_worker", "mpm_prefork"],
  defaults: {
    maxConnectionsPerChild: 0,
    listenBacklog: 511,
    deferAcceptSeconds: 0,
    listenCoresBucketsRatio: 0,
    sendBufferBytes: 0,
    receiveBufferBytes: 0,
    gracefulShutdownMs: 0,
    workerThreads: 2,
    workerTimeoutMs: 5000,
    batchWindowMicros: 200,
    transport: "native",
    planCache: true,
    planCacheEntries: 20_000,
    fileCacheBytes: 64 << 20,
    fileCacheDescriptors: 1024,
  },
  directives: {
    StartServers: setting(
      "startServers",
      "number",
      "1",
      "Child processes at start, and the fewest there are. Load brings more.",
    ),
    ServerLimit: setting("serverLimit", "number", "one per usable core", "The most children that accept at once."),
    ThreadLimit: setting("threadLimit", "number", "20000", "The most that ThreadsPerChild may be."),
    ThreadsPerChild: setting(
      "threadsPerChild",
      "number",
      "25",
      "Requests that a child may have in their phases at once.",
    ),
    MaxRequestWorkers: maxRequestWorkers,
    MaxClients: { ...maxRequestWorkers, summary: "The old name of MaxRequestWorkers." },
    MinSpareThreads: setting("minSpareThreads", "number", "1", "Idle slots below which a child is added."),
    MaxSpareThreads: setting(
      "maxSpareThreads",
      "number",
      "all that StartServers gives",
      "Idle slots above which a child is retired, unless the load needs it.",
    ),
    MinSpareServers: setting("minSpareServers", "number", undefined, "prefork's name for MinSpareThreads."),
    MaxSpareServers: setting(
      "maxSpareServers",
      "number",
      undefined,
      "prefork's name for MaxSpareThreads. With mpm_prefork loaded it has no effect, as idle slots cost nothing.",
    ),
    AsyncRequestWorkerFactor: setting(
      "asyncRequestWorkerFactor",
      "factor",
      "no limit but descriptors",
      "A child accepts while its open connections are fewer than ThreadsPerChild + factor × idle slots.",
      readFactor,
    ),
    MaxConnectionsPerChild: maxConnectionsPerChild,
    MaxRequestsPerChild: { ...maxConnectionsPerChild, summary: "The old name of MaxConnectionsPerChild." },
    ListenBacklog: setting(
      "listenBacklog",
      "number",
      "511",
      "Connections that the kernel may hold for accepting.",
      (args) => readCount(args, 1),
    ),
    ListenTCPDeferAccept: setting(
      "deferAcceptSeconds",
      "seconds",
      "0",
      "How long the kernel holds a new connection back until its first bytes come. It saves a third of the cost of a connection, but the server cannot see or time out those that are held. httpd's default is 30.",
    ),
    ListenCoresBucketsRatio: setting(
      "listenCoresBucketsRatio",
      "ratio",
      "0",
      "Cores for each SO_REUSEPORT socket of an address; 0 for one socket.",
    ),
    SendBufferSize: setting("sendBufferBytes", "bytes", "0", "Each socket's send buffer; 0 lets the kernel tune it."),
    ReceiveBufferSize: setting(
      "receiveBufferBytes",
      "bytes",
      "0",
      "Each socket's receive buffer; 0 lets the kernel tune it.",
    ),
    ThreadStackSize: setting("threadStackBytes", "bytes", "4194304", "Each worker thread's stack."),
    GracefulShutdownTimeout: setting(
      "gracefulShutdownMs",
      "seconds",
      "0",
      "How long graceful-stop waits for responses; 0 for as long as they take.",
      (args) => (/^\d/.test(args.peek() ?? "") ? args.durationMs() : 1000 * readCount(args)),
    ),
    CoreDumpDirectory: setting(
      "coreDumpDirectory",
      "directory",
      undefined,
      "The children's working directory, where a core file lands.",
      readDirectory,
    ),
    ScoreBoardFile: setting(
      "scoreBoardFile",
      "file",
      undefined,
      "A file that gets the scoreboard as JSON every second.",
      (args) => args.path(),
    ),
    MaxMemFree: setting(
      "maxMemFreeKib",
      "KiB",
      "the C library's",
      "Freed memory that a child's allocator may keep; 0 for any amount.",
    ),
    WorkerThreads: setting("workerThreads", "number", "2", "Real threads that a child's request slots share.", (args) =>
      args.integer(1, 256),
    ),
    WorkerTimeout: setting(
      "workerTimeoutMs",
      "number[ms]",
      "5",
      "How long one request may keep a worker thread from all else before it gets a 500.",
      (args) => args.durationMs() || args.fail("it cannot be 0"),
    ),
    BatchWindow: setting(
      "batchWindowMicros",
      "microseconds",
      "200",
      "Under heavy load, how long requests may gather to be read and answered together, which saves CPU; 0 for not at all.",
      (args) => args.integer(0, 10_000),
    ),
    Transport: setting(
      "transport",
      "native|epoll|portable",
      "native",
      "native uses the addon, with io_uring where the kernel allows it; epoll does without io_uring; portable uses only Node's own sockets.",
      (args) => args.choice("native", "epoll", "portable"),
    ),
    PlanCache: setting(
      "planCache",
      "On|Off",
      "On",
      "Whether repeated requests are answered without running the phases.",
      (args) => args.flag(),
    ),
    PlanCacheEntries: setting("planCacheEntries", "number", "20000", "The most plans that a child keeps."),
    FileCacheSize: setting(
      "fileCacheBytes",
      "bytes[K|M|G]",
      "64M",
      "The most memory that a child's plans and their content may take.",
      (args) => args.sizeBytes(),
    ),
    FileCacheDescriptors: setting(
      "fileCacheDescriptors",
      "number",
      "1024",
      "The most files that a child's plans keep open.",
    ),
    WatchdogInterval: withoutEffect("health checks keep their own time.", "seconds"),
    EnableExceptionHook: withoutEffect("a crashed child is always logged and replaced.", "On|Off"),
  },
};
