import { accepts, alterETag, type Coding, canEncode, setCodings } from "../../api/compression.js";
import { type Body, defineModule, type Origin, type Request, Stage } from "../../api/index.js";

interface Settings {
  /** In order of preference. */
  readonly codings: readonly Coding[];
  readonly origin: Origin | undefined;
}

type FileBody = Extract<Body, { kind: "file" }>;

const SIBLINGS = {
  br: { extension: ".br", veto: "no-brotli" },
  gzip: { extension: ".gz", veto: "no-gzip" },
} as const;

/** Opens the sibling if the client could have asked for it by name. */
async function openSibling(request: Request, path: string, original: FileBody): Promise<FileBody | undefined> {
  const found = await request.lookUpFile(path);
  if (found.status !== 200 || found.filename !== path) return undefined;
  const file = request.files.open(path);
  if (typeof file === "string" || file.info.modifiedMicros < original.file.info.modifiedMicros) return undefined;
  return { ...original, file };
}

async function substituteSibling(request: Request, body: Body, { codings, origin }: Settings): Promise<Body> {
  if (body.kind !== "file" || !request.file || request.status !== 200 || !canEncode(request)) return body;
  // A handler may have answered with some other file.
  if (body.file.info.inode !== request.file.inode) return body;
  for (const coding of codings) {
    const { extension, veto } = SIBLINGS[coding];
    const path = request.filename + extension;
    if (request.env.has(veto) || request.files.stat(path)?.kind !== "file") continue;
    const sibling = await openSibling(request, path, body);
    if (!sibling) continue;
    request.headersOut.append("Vary", "Accept-Encoding");
    if (!accepts(request, coding)) continue;
    const { size, modifiedMicros } = sibling.file.info;
    setCodings(request, [coding]);
    // The sibling can be made again, with other bytes, while the original stays as it is.
    alterETag(request, "AddSuffix", `${size.toString(16)}-${modifiedMicros.toString(16)}-${coding}`);
    request.explain(origin, `sends ${path}`);
    return sibling;
  }
  return body;
}

export default defineModule<Settings>({
  name: "precompressed",
  summary: "Pinion's own: sends a file's compressed copy, made beforehand, in its place.",
  idlesByDefault: true,
  defaults: { codings: [], origin: undefined },
  directives: {
    Precompressed: {
      summary:
        "Sends FILE.br or FILE.gz for FILE, in this order of preference, to a client that accepts it. " +
        "A copy that is older than FILE, or that the client may not have, is passed over.",
      syntax: "Off|br|gzip ...",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({
        codings: args.accept("Off") ? [] : args.oneOrMore(() => args.choice("br", "gzip")),
        origin: args.origin,
      }),
    },
  },
  insertFilters(request, settings) {
    if (settings.codings.length === 0) return;
    // After the filters that change content: if one did, the body is no longer the file, and the copy is not used.
    request.filters.push({
      stage: Stage.ENCODING - 1,
      apply: (final, body) => substituteSibling(final, body, settings),
    });
  },
});
