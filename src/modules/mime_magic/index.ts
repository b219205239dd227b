import { type Arguments, ConfigError, DECLINED, defineModule, type Origin } from "../../api/index.js";
import { identifyByContent, identifyRevision } from "./identify.js";
import { parseMagic, type Rule } from "./magic-file.js";

interface MagicFile {
  readonly path: string;
  readonly content: Uint8Array;
  /** Parsed when first needed, since some distributions name a magic file that few requests use. */
  rules?: readonly Rule[];
}

function readMagicFile(args: Arguments): MagicFile | undefined {
  const path = args.path();
  try {
    return { path, content: args.readFile(path) };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    // httpd starts without it.
    args.warn(`MimeMagicFile: ${error.message}`);
    return undefined;
  }
}

function rulesOf(magic: MagicFile, report: (origin: Origin) => void = () => {}): readonly Rule[] {
  magic.rules ??= parseMagic(magic.content, (line) => report({ file: magic.path, line }));
  return magic.rules;
}

export default defineModule<{ readonly magic: MagicFile | undefined }>({
  name: "mime_magic",
  isOnDemand: true,
  summary: "Finds the type of a file that has none from its first 4 KiB.",
  idlesByDefault: true,
  defaults: { magic: undefined },
  directives: {
    MimeMagicFile: {
      summary:
        'A file of "[>]offset type value media-type [encoding]" rules, such as the one that comes with httpd. It is ' +
        "read at start. A gzip file is judged by what it holds; unlike in httpd, one from compress or pack is not.",
      syntax: "file",
      context: "server",
      read: (args) => ({ magic: readMagicFile(args) }),
    },
  },
  setServerPolicy(_policy, { magic }, problems) {
    if (magic) rulesOf(magic, (origin) => problems.warn(origin, "the magic rule is not understood, and is left out"));
  },
  // After mod_mime.
  order: { type: 5 },
  type(request, { magic }) {
    if (!magic || request.contentType !== undefined || request.file?.kind !== "file") return DECLINED;
    const { filename = "" } = request;
    return (/@\d+$/.test(filename) ? identifyRevision : identifyByContent)(request, rulesOf(magic), filename);
  },
});
