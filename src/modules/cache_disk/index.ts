import { defineModule, type Module, type Request, withoutEffect } from "../../api/index.js";
import { FileStore } from "../../api/response-store/file-store.js";
import { CACHE_PROVIDERS, type CacheProvider, readAhead } from "../../api/response-store/provider.js";

interface Settings {
  readonly root: string | undefined;
  readonly limitBytes: number;
  readonly minBytes: number;
  readonly maxBytes: number;
}

const MIN_LIMIT_BYTES = 64 << 10;
const MAX_LIMIT_BYTES = 2 ** 42;
const FIXED_LAYOUT = "the store always has one level of 256 directories.";

function provide(request: Request): CacheProvider | undefined {
  const { root, limitBytes, minBytes, maxBytes } = request.settings(cacheDisk);
  if (root !== undefined) return { store: new FileStore(request, root, limitBytes), minBytes, maxBytes };
  request.log("error", "cache_disk", "AH00705: nothing is cached on disk without a CacheRoot");
  return undefined;
}

const cacheDisk: Module<Settings> = defineModule<Settings>({
  name: "cache_disk",
  isOnDemand: true,
  summary: "The cache type `disk`, which keeps responses in files that outlast a restart.",
  defaults: { root: undefined, limitBytes: 256 << 20, minBytes: 1, maxBytes: 1_000_000 },
  provides: [CACHE_PROVIDERS.provide("disk", provide)],
  directives: {
    CacheRoot: {
      summary:
        "Where the store's own directory, pinion-v1, is made. User must be able to write there. " +
        "httpd's files beside it are neither used nor removed.",
      syntax: "directory",
      context: "server",
      read: (args) => ({ root: args.path().replace(/\/+$/, "") }),
    },
    CacheRootSize: {
      summary:
        "The most that the files under CacheRoot may take, each counted in blocks of 4 KiB. The oldest make room, so " +
        "htcacheclean is not needed. httpd does not have this directive.",
      syntax: "bytes[K|M|G]",
      default: "256M",
      context: "server",
      read(args) {
        const limitBytes = args.sizeBytes();
        if (limitBytes < MIN_LIMIT_BYTES || limitBytes > MAX_LIMIT_BYTES) args.fail("it must be from 64K to 4096G");
        return { limitBytes };
      },
    },
    CacheMinFileSize: {
      summary: "The least content that is stored on disk.",
      syntax: "bytes[B|K|M|G]",
      default: "1",
      context: "anywhere",
      read: (args) => ({ minBytes: args.sizeBytes() }),
    },
    CacheMaxFileSize: {
      summary: "The most content that is stored on disk, but never more than half of CacheRootSize.",
      syntax: "bytes[B|K|M|G]",
      default: "1000000",
      context: "anywhere",
      read: (args) => ({ maxBytes: args.sizeBytes() }),
    },
    CacheDirLevels: withoutEffect(FIXED_LAYOUT, "levels", "server"),
    CacheDirLength: withoutEffect(FIXED_LAYOUT, "length", "server"),
    CacheReadSize: readAhead("bytes"),
    CacheReadTime: readAhead("milliseconds"),
  },
});

export default cacheDisk;
