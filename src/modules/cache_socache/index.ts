import { type Arguments, defineModule, type Module, type Request } from "../../api/index.js";
import { FileStore, nameOf } from "../../api/response-store/file-store.js";
import { CACHE_PROVIDERS, type CacheProvider, readAhead } from "../../api/response-store/provider.js";

interface Settings {
  /** Hosts that give CacheSocache the same argument share a store. */
  readonly socache: { readonly argument: string; readonly limitBytes: number } | undefined;
  readonly maxBytes: number;
  readonly minSeconds: number;
  readonly maxSeconds: number;
}

const DEFAULT_LIMIT_BYTES = 32 << 20;
const MIN_LIMIT_BYTES = 64 << 10;

function readSocache(args: Arguments): Partial<Settings> {
  const argument = args.word();
  const [type = ""] = argument.split(":");
  if (!/^(shmcb|dbm|dc|memcache|redis)$/.test(type)) args.fail(`"${type}" is not a type of cache`);
  if (type !== "shmcb" && type !== "dbm")
    args.warn(
      `CacheSocache: ${type} is not contacted; responses are kept in this server's memory, ` +
        "so other servers neither share nor invalidate them",
    );
  const size = type === "shmcb" ? /\((.*)\)$/.exec(argument)?.[1] : undefined;
  const limitBytes = size === undefined ? DEFAULT_LIMIT_BYTES : args.withText(size).integer(8192, 2 ** 32);
  return { socache: { argument, limitBytes: Math.max(limitBytes, MIN_LIMIT_BYTES) } };
}

function provide(request: Request): CacheProvider | undefined {
  const { socache, maxBytes, minSeconds, maxSeconds } = request.settings(cacheSocache);
  const { memoryDirectory } = request.exchange.engine.policy;
  if (!socache) request.log("error", "cache_socache", "nothing is cached in memory without CacheSocache");
  if (!socache || memoryDirectory === undefined) return undefined;
  return {
    store: new FileStore(request, `${memoryDirectory}/${nameOf(socache.argument)}`, socache.limitBytes),
    minBytes: 0,
    maxBytes,
    countsFields: true,
    keepsUntilMs: (nowMs, expiresMs) =>
      expiresMs > nowMs + maxSeconds * 1000 ? nowMs + maxSeconds * 1000 : expiresMs + minSeconds * 1000,
  };
}

const cacheSocache: Module<Settings> = defineModule<Settings>({
  name: "cache_socache",
  isOnDemand: true,
  summary: "The cache type `socache`, which keeps responses in memory that the children share, until a restart.",
  defaults: { socache: undefined, maxBytes: 102_400, minSeconds: 600, maxSeconds: 86_400 },
  provides: [CACHE_PROVIDERS.provide("socache", provide)],
  directives: {
    CacheSocache: {
      summary:
        "Sets up the store, of 32 MiB unless a size is given. A response takes at least 4 KiB of it. " +
        "Every type is the same as shmcb: no file is used, and no other server is contacted.",
      syntax: "shmcb[:file[(bytes)]]|dbm[:file]|memcache:servers|redis:servers",
      context: "server",
      read: readSocache,
    },
    CacheSocacheMaxSize: {
      summary: "The most that a response's header lines and content may take, but never more than half of the store.",
      syntax: "bytes[B|K|M|G]",
      default: "102400",
      context: "anywhere",
      read(args) {
        const maxBytes = args.sizeBytes();
        return maxBytes < 1024 ? args.fail("it must be at least 1024") : { maxBytes };
      },
    },
    CacheSocacheMaxTime: {
      summary: "How long a response is kept if it would stay fresh for longer.",
      syntax: "seconds",
      default: "86400",
      context: "anywhere",
      read: (args) => ({ maxSeconds: args.integer() }),
    },
    CacheSocacheMinTime: {
      summary: "How long any other response is kept once it is stale, so that it can be revalidated.",
      syntax: "seconds",
      default: "600",
      context: "anywhere",
      read: (args) => ({ minSeconds: args.integer() }),
    },
    CacheSocacheReadSize: readAhead("bytes"),
    CacheSocacheReadTime: readAhead("milliseconds"),
  },
  setServerPolicy(policy, { socache }) {
    if (socache) policy.needsMemoryDirectory = true;
  },
});

export default cacheSocache;
