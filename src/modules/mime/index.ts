import mimeTypes from "mime-types";
import { lowerCase, trim } from "../../http/bytes.js";
import { lastSegment } from "../../http/uri.js";
import {
  type Arguments,
  DECLINED,
  type Directive,
  decodeText,
  defineModule,
  OK,
  overlay,
  type Request,
  readFilterNames,
  splitLines,
  splitWords,
} from "../../request/api.js";

/** By extension in lower case. "" marks one that a Remove directive took away. */
type Table = ReadonlyMap<string, string>;

interface Tables {
  readonly types: Table;
  readonly charsets: Table;
  readonly encodings: Table;
  readonly languages: Table;
  readonly handlers: Table;
  /** Names with ";" between them. */
  readonly outputFilters: Table;
  readonly inputFilters: Table;
}

type MultiviewsMatch = "Any" | "NegotiatedOnly" | "Filters" | "Handlers";

interface Settings extends Tables {
  /** From TypesConfig. */
  readonly baseTypes: Table | undefined;
  readonly defaultLanguage: string | undefined;
  readonly usesPathInfo: boolean;
  readonly multiviewsMatch: readonly MultiviewsMatch[];
}

const KNOWN_TYPES: Table = new Map(Object.entries(mimeTypes.types));

function parseTypes(content: Uint8Array): Table {
  const types = new Map<string, string>();
  for (const line of splitLines(decodeText(content))) {
    const [type = "#", ...extensions] = splitWords(line);
    if (!type.startsWith("#")) for (const extension of extensions) types.set(lowerCase(extension), type);
  }
  return types;
}

function tableDirectives(name: string, key: keyof Tables, what: string): Record<string, Directive<Settings>> {
  const table = (extensions: string[], value: string): Table =>
    new Map(extensions.map((extension) => [lowerCase(extension.replace(/^\./, "")), value]));
  const where = { context: "anywhere", override: "FileInfo" } as const;
  return {
    [`Add${name}`]: {
      summary: `Gives files with these extensions ${what}.`,
      syntax: `${name.toLowerCase()} extension ...`,
      ...where,
      read(args) {
        const value = key.endsWith("Filters") ? readFilterNames(args).join(";") : args.word();
        return { [key]: table(args.oneOrMore(), key === "handlers" && value.includes(":") ? value : lowerCase(value)) };
      },
    },
    [`Remove${name}`]: {
      summary: `Undoes Add${name}.`,
      syntax: "extension ...",
      ...where,
      read: (args) => ({ [key]: table(args.oneOrMore(), "") }),
    },
  };
}

/** Within one section a removal wins, wherever it stands. */
const keepRemovals = (earlier: Table, later: Table): Table =>
  new Map([...earlier, ...later, ...[...earlier].filter(([, value]) => value === "")]);

function withCharset(type: string, charset: string | undefined): string {
  if (charset === undefined && !type.includes(";")) return trim(type);
  const [essence = "", ...parameters] = type.split(";").map(trim).filter(Boolean);
  if (charset === undefined) return [essence, ...parameters].join("; ");
  return [essence, ...parameters.filter((parameter) => !/^charset=/i.test(parameter)), `charset=${charset}`].join("; ");
}

/** Returns whether MultiViews may add this extension to a name. */
function applyExtension(request: Request, extension: string, settings: Settings): boolean {
  const type = settings.types.get(extension) ?? (settings.baseTypes ?? KNOWN_TYPES).get(extension);
  const language = settings.languages.get(extension);
  const encoding = settings.encodings.get(extension);
  const handler = settings.handlers.get(extension);
  const filters = settings.outputFilters.get(extension);
  const { contentEncoding } = request;
  request.contentType = type || request.contentType;
  request.handler = handler || request.handler;
  if (language) request.contentLanguages = [...request.contentLanguages, language];
  if (encoding) request.contentEncoding = contentEncoding ? `${contentEncoding}, ${encoding}` : encoding;
  if (filters) for (const name of filters.split(";")) request.addFilter(name);
  if (type || language || encoding || settings.charsets.get(extension)) return true;
  return settings.multiviewsMatch.some(
    (match) =>
      match === "Any" ||
      (match === "Handlers" && handler) ||
      (match === "Filters" && (filters || settings.inputFilters.get(extension))),
  );
}

/** The base name, then the extensions. */
function nameParts({ filename = "", pathInfo }: Request, { usesPathInfo }: Settings): string[] {
  const name = lastSegment(filename + (usesPathInfo ? pathInfo : ""));
  // Leading dots belong to the base name: ".png" is a hidden file, not a picture.
  const parts: string[] = [];
  for (let start = 0, end = 0; end >= 0; start = end + 1) {
    end = name.indexOf(".", start);
    const part = name.slice(start, end < 0 ? undefined : end);
    if (part !== "") parts.push(part);
  }
  return parts;
}

function describeFile(request: Request, settings: Settings): void {
  let charset: string | undefined;
  const [base = "", ...extensions] = nameParts(request, settings);
  const unknown = [base];
  for (const extension of extensions) {
    const key = lowerCase(extension);
    if (!applyExtension(request, key, settings)) unknown.push(extension);
    charset = settings.charsets.get(key) || charset;
  }
  // mod_negotiation takes a file for a variant only if the client's URL has all of these.
  if (request.main && unknown.length <= extensions.length) request.notes.set("mime-unknown-parts", unknown.join("/"));
  if (request.contentType) request.contentType = withCharset(request.contentType, charset);
  if (request.contentLanguages.length === 0 && settings.defaultLanguage)
    request.contentLanguages = [settings.defaultLanguage];
}

function readMultiviewsMatch(args: Arguments, earlier: readonly MultiviewsMatch[] = []): MultiviewsMatch[] {
  args.forbidIn("Location");
  const all = new Set([
    ...earlier,
    ...args.oneOrMore(() => args.choice("Any", "NegotiatedOnly", "Filters", "Handlers")),
  ]);
  if (all.size > 1 && (all.has("Any") || all.has("NegotiatedOnly"))) args.fail("Any and NegotiatedOnly stand alone");
  return [...all];
}

const NONE: Table = new Map();

export default defineModule<Settings>({
  name: "mime",
  summary: "Gives a file its type, charset, encoding, language and handler by its extensions.",
  defaults: {
    types: NONE,
    charsets: NONE,
    encodings: NONE,
    languages: NONE,
    handlers: NONE,
    outputFilters: NONE,
    inputFilters: NONE,
    multiviewsMatch: [],
    baseTypes: undefined,
    defaultLanguage: undefined,
    usesPathInfo: false,
  },
  merge: {
    types: overlay,
    charsets: overlay,
    encodings: overlay,
    languages: overlay,
    handlers: overlay,
    outputFilters: overlay,
    inputFilters: overlay,
  },
  repeat: {
    charsets: keepRemovals,
    encodings: keepRemovals,
    languages: keepRemovals,
    handlers: keepRemovals,
    outputFilters: keepRemovals,
    inputFilters: keepRemovals,
  },
  directives: {
    TypesConfig: {
      summary: "A file of media types, each followed by its extensions.",
      syntax: "file",
      default: "the types of mime-db",
      context: "server",
      read: (args) => ({ baseTypes: parseTypes(args.readFile(args.path())) }),
    },
    ...tableDirectives("Type", "types", "a media type"),
    ...tableDirectives("Charset", "charsets", "a charset"),
    ...tableDirectives("Encoding", "encodings", "a content coding"),
    ...tableDirectives("Language", "languages", "a language"),
    ...tableDirectives("Handler", "handlers", "a handler"),
    ...tableDirectives("OutputFilter", "outputFilters", "output filters, named with `;` between them"),
    ...tableDirectives("InputFilter", "inputFilters", "input filters, named with `;` between them"),
    MultiviewsMatch: {
      summary: "Which extensions MultiViews may add, besides those of a type, language, charset or encoding.",
      syntax: "Any|NegotiatedOnly|Filters|Handlers [Handlers|Filters]",
      default: "NegotiatedOnly",
      context: "anywhere",
      override: "FileInfo",
      read: (args, section) => ({ multiviewsMatch: readMultiviewsMatch(args, section.multiviewsMatch) }),
    },
    DefaultLanguage: {
      summary: "The language of files whose extensions name none.",
      syntax: "language",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ defaultLanguage: args.word() }),
    },
    ModMimeUsePathInfo: {
      summary: "Whether the extensions are those of the path after the file's name.",
      syntax: "On|Off",
      default: "Off",
      context: "directory",
      read: (args) => ({ usesPathInfo: args.flag() }),
    },
  },
  type(request, settings) {
    if (request.filename === undefined) return DECLINED;
    if (request.file?.kind === "directory") request.contentType = "httpd/unix-directory";
    else describeFile(request, settings);
    return request.contentType === undefined ? DECLINED : OK;
  },
  insertFilters(request, settings) {
    if (settings.inputFilters.size === 0 || request.file?.kind === "directory") return;
    // As in httpd, the filter that is named last gets the body first.
    for (const extension of nameParts(request, settings).slice(1).reverse()) {
      const names = settings.inputFilters.get(lowerCase(extension));
      if (names) for (const name of names.split(";").reverse()) request.addInputFilter(name);
    }
  },
});
