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
import { type Body, defineModule, type Module, OUTPUT_FILTERS, overlay, type Request, Stage } from "../../api/index.js";

interface Settings extends EncodingSettings {
  readonly quality: number;
  readonly windowBits: number;
  /** 0 leaves it to the encoder. */
  readonly blockBits: number;
}

function codecOf({ quality, windowBits, blockBits }: Settings): Codec {
  const params = {
    [zlib.constants.BROTLI_PARAM_QUALITY]: quality,
    [zlib.constants.BROTLI_PARAM_LGWIN]: windowBits,
    [zlib.constants.BROTLI_PARAM_LGBLOCK]: blockBits,
  };
  return {
    id: `br ${quality} ${windowBits} ${blockBits}`,
    flushKind: zlib.constants.BROTLI_OPERATION_FLUSH,
    create: () => zlib.createBrotliCompress({ params }),
  };
}

function compress(request: Request, body: Body): Body | Promise<Body> {
  if (!canEncode(request) || request.env.has("no-brotli")) return body;
  request.headersOut.append("Vary", "Accept-Encoding");
  if (!accepts(request, "br")) return body;
  const settings = request.settings(brotli);
  return encode(request, body, { coding: "br", codec: codecOf(settings), settings, framingBytes: 0 });
}

const brotli: Module<Settings> = defineModule<Settings>({
  name: "brotli",
  summary: "The output filter BROTLI_COMPRESS. The variable no-brotli turns it off.",
  isOnDemand: true,
  defaults: { quality: 5, windowBits: 18, blockBits: 0, etagChange: "AddSuffix", notes: new Map() },
  merge: { notes: overlay },
  provides: [OUTPUT_FILTERS.provide("BROTLI_COMPRESS", { stage: Stage.ENCODING, apply: compress })],
  directives: {
    BrotliAlterETag: ALTER_ETAG,
    BrotliFilterNote: FILTER_NOTE,
    BrotliCompressionQuality: {
      summary: "How hard to compress: higher is smaller and slower.",
      syntax: "0-11",
      default: "5",
      context: "server",
      read: (args) => ({ quality: args.integer(0, 11) }),
    },
    BrotliCompressionWindow: {
      summary: "How far back the encoder looks for repeats, as a power of two in bytes.",
      syntax: "10-24",
      default: "18",
      context: "server",
      read: (args) => ({ windowBits: args.integer(10, 24) }),
    },
    BrotliCompressionMaxInputBlock: {
      summary: "The most that the encoder takes in at once, as a power of two in bytes. Unset, the quality decides.",
      syntax: "16-24",
      context: "server",
      read: (args) => ({ blockBits: args.integer(16, 24) }),
    },
  },
});

export default brotli;
