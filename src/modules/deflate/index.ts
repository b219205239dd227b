import zlib from "node:zlib";
import {
  ALTER_ETAG,
  accepts,
  type Codec,
  canEncode,
  type EncodingSettings,
  encode,
  FILTER_NOTE,
} from "../../api/compression.js";
import {
  type Body,
  chunksOf,
  defineModule,
  FLUSH,
  INPUT_FILTERS,
  type Module,
  OUTPUT_FILTERS,
  OVERRIDES,
  overlay,
  type Request,
  type Segment,
  Stage,
  sizeOf,
} from "../../api/index.js";
import { inflate } from "./inflate.js";
import { inflateRequest, type RequestSettings } from "./inflate-request.js";

/** Z_DEFAULT_COMPRESSION, written out so that zlib is loaded only to compress. */
const DEFAULT_LEVEL = -1;

interface Settings extends EncodingSettings, RequestSettings {
  readonly level: number;
  readonly memLevel: number;
  readonly windowBits: number;
}

/** gzip's header and trailer (RFC 1952 §2.3). */
const FRAMING_BYTES = 18;
/** httpd leaves content alone unless it is longer than the framing and the headers that compression adds. */
const MAX_SMALL_BYTES = FRAMING_BYTES + 50;

function codecOf({ level, memLevel, windowBits, bufferBytes }: Settings): Codec {
  return {
    id: `gzip ${level} ${memLevel} ${windowBits}`,
    flushKind: zlib.constants.Z_SYNC_FLUSH,
    create: () => zlib.createGzip({ level, memLevel, windowBits, chunkSize: bufferBytes }),
  };
}

async function* rejoin(start: readonly Segment[], rest: ReturnType<typeof chunksOf>): AsyncGenerator<Segment> {
  try {
    yield* start;
    yield* rest;
  } finally {
    await rest.return();
  }
}

/** Reads just enough of a stream to learn its size if it is small. One that flushes is not kept waiting. */
async function measureIfSmall(body: Body): Promise<Body> {
  if (sizeOf(body) !== undefined) return body;
  const chunks = chunksOf(body);
  const start: Segment[] = [];
  for (let size = 0; size <= MAX_SMALL_BYTES; ) {
    const { done, value } = await chunks.next();
    if (done) return { kind: "stream", segments: rejoin(start, chunks), size };
    start.push(value);
    if (value === FLUSH) break;
    size += value.length;
  }
  return { kind: "stream", segments: rejoin(start, chunks) };
}

function isExempt({ env, contentType }: Request): boolean {
  return env.has("no-gzip") || (!contentType?.startsWith("text/html") && env.get("gzip-only-text/html") === "1");
}

async function compress(request: Request, original: Body): Promise<Body> {
  if (!canEncode(request) || isExempt(request)) return original;
  const body = await measureIfSmall(original);
  if ((sizeOf(body) ?? Number.POSITIVE_INFINITY) <= MAX_SMALL_BYTES) return body;
  request.headersOut.append("Vary", "Accept-Encoding");
  if (!request.env.has("force-gzip") && !accepts(request, "gzip")) return body;
  const settings = request.settings(deflate);
  return encode(request, body, { coding: "gzip", codec: codecOf(settings), settings, framingBytes: FRAMING_BYTES });
}

const deflate: Module<Settings> = defineModule<Settings>({
  name: "deflate",
  summary:
    "The output filters DEFLATE and INFLATE, for gzip. The variables no-gzip, force-gzip and gzip-only-text/html " +
    "steer DEFLATE. As an input filter, DEFLATE inflates request bodies. Unlike in httpd, a 304 and a proxied HEAD have the ETag and Vary that GET would. A file over 8 MiB is compressed as it is sent, without ranges.",
  defaults: {
    level: DEFAULT_LEVEL,
    memLevel: 9,
    windowBits: 15,
    bufferBytes: 8096,
    maxRatio: 200,
    ratioBurst: 3,
    maxInflatedBytes: undefined,
    etagChange: "AddSuffix",
    notes: new Map(),
  },
  merge: { notes: overlay },
  provides: [
    INPUT_FILTERS.provide("DEFLATE", {
      apply: (request, body) => inflateRequest(request, body, request.settings(deflate)),
    }),
    OUTPUT_FILTERS.provide("DEFLATE", { stage: Stage.ENCODING, apply: compress }),
    OUTPUT_FILTERS.provide("INFLATE", {
      stage: Stage.CONTENT - 1,
      apply: (request, body) => inflate(request, body, request.settings(deflate)),
    }),
  ],
  directives: {
    DeflateAlterETag: ALTER_ETAG,
    DeflateFilterNote: FILTER_NOTE,
    DeflateBufferSize: {
      summary: "How many bytes zlib gives out at a time. Unlike in httpd, it does not decide whether a length is sent.",
      syntax: "bytes",
      default: "8096",
      context: "server",
      read: (args) => ({ bufferBytes: Math.max(args.integer(1, 2 ** 30), zlib.constants.Z_MIN_CHUNK) }),
    },
    DeflateCompressionLevel: {
      summary: "How hard to compress: higher is smaller and slower.",
      syntax: "1-9",
      default: "6",
      context: "server",
      read: (args) => ({ level: args.integer(1, 9) }),
    },
    DeflateMemLevel: {
      summary: "How much memory zlib uses to compress.",
      syntax: "1-9",
      default: "9",
      context: "server",
      read: (args) => ({ memLevel: args.integer(1, 9) }),
    },
    DeflateWindowSize: {
      summary:
        "How far back zlib looks for repeats, as a power of two in bytes. Less than 9, zlib's least, counts as 9.",
      syntax: "1-15",
      default: "15",
      context: "server",
      read: (args) => ({ windowBits: Math.max(args.integer(1, 15), 9) }),
    },
    DeflateInflateRatioLimit: {
      summary: "How many times larger inflating may make a request's body or a response.",
      syntax: "ratio",
      default: "200",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ maxRatio: args.integer(1) }),
    },
    DeflateInflateRatioBurst: {
      summary: "For how many buffers in a row inflating may exceed that ratio before it fails.",
      syntax: "count",
      default: "3",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ ratioBurst: args.integer(1) }),
    },
    DeflateInflateLimitRequestBody: {
      summary: "The most that a request's body may hold once it is inflated. 0 is no limit.",
      syntax: "bytes",
      default: "the value of LimitRequestBody",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ maxInflatedBytes: args.exactInteger() || Number.POSITIVE_INFINITY }),
    },
  },
});

export default deflate;
