import {
  type Arguments,
  associative,
  DECLINED,
  type Directive,
  decodeText,
  defineModule,
  OK,
  overlay,
  readFilterNames,
  splitLines,
  splitWords,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { addInputFilters, describeFile } from "./extensions.js";
import type { MultiviewsMatch, Settings, Table, Tables } from "./settings.js";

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
const keepRemovals = associative(
  (earlier: Table, later: Table): Table =>
    new Map([...earlier, ...later, ...[...earlier].filter(([, value]) => value === "")]),
);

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
      override: [],
      read: (args) => ({ usesPathInfo: args.flag() }),
    },
  },
  type(request, settings) {
    if (request.filenameText === undefined) return DECLINED;
    if (request.file?.kind === "directory") request.contentType = "httpd/unix-directory";
    else describeFile(request, settings);
    return request.contentType === undefined ? DECLINED : OK;
  },
  insertFilters: addInputFilters,
});
