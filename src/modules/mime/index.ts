import mimeTypes from "mime-types";
import { lowerCase, trim } from "../../http/bytes.js";
import { lastSegment } from "../../http/uri.js";
import {
  DECLINED,
  type Directive,
  decodeText,
  defineModule,
  OK,
  overlay,
  type Request,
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
}

interface Settings extends Tables {
  /** From TypesConfig. */
  readonly baseTypes: Table | undefined;
  readonly defaultLanguage: string | undefined;
  readonly usesPathInfo: boolean;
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
        const value = args.word();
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
  const [essence = "", ...parameters] = type.split(";").map(trim).filter(Boolean);
  if (charset === undefined) return [essence, ...parameters].join("; ");
  return [essence, ...parameters.filter((parameter) => !/^charset=/i.test(parameter)), `charset=${charset}`].join("; ");
}

function describeFile(request: Request, name: string, settings: Settings): void {
  let charset: string | undefined;
  // Leading dots belong to the base name: ".png" is a hidden file, not a picture.
  for (const extension of lowerCase(name).replace(/^\.+/, "").split(".").slice(1)) {
    const type = settings.types.get(extension) ?? (settings.baseTypes ?? KNOWN_TYPES).get(extension);
    const language = settings.languages.get(extension);
    const encoding = settings.encodings.get(extension);
    const { contentEncoding } = request;
    request.contentType = type || request.contentType;
    request.handler = settings.handlers.get(extension) || request.handler;
    charset = settings.charsets.get(extension) || charset;
    if (language) request.contentLanguages = [...request.contentLanguages, language];
    if (encoding) {
      request.contentEncoding = contentEncoding ? `${contentEncoding}, ${encoding}` : encoding;
    }
  }
  if (request.contentType) request.contentType = withCharset(request.contentType, charset);
  if (request.contentLanguages.length === 0 && settings.defaultLanguage)
    request.contentLanguages = [settings.defaultLanguage];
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
    baseTypes: undefined,
    defaultLanguage: undefined,
    usesPathInfo: false,
  },
  merge: { types: overlay, charsets: overlay, encodings: overlay, languages: overlay, handlers: overlay },
  repeat: { charsets: keepRemovals, encodings: keepRemovals, languages: keepRemovals, handlers: keepRemovals },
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
    else
      describeFile(request, lastSegment(request.filename + (settings.usesPathInfo ? request.pathInfo : "")), settings);
    return request.contentType === undefined ? DECLINED : OK;
  },
});
