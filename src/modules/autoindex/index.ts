import {
  type Arguments,
  append,
  associative,
  ConfigError,
  compileWildcard,
  DECLINED,
  type Directive,
  defineModule,
  Option,
  OVERRIDES,
  prepend,
  replace,
} from "../../api/index.js";
import { lastSegment } from "../../http/uri.js";
import { readDescriptions, readIcons, readLabels } from "./labels.js";
import { serveListing } from "./listing.js";
import { mergeOptions, NO_OPTIONS, readOptions } from "./options.js";
import type { Ignored, Label, Order, Settings } from "./settings.js";

const NOTHING_IGNORED: Ignored = { patterns: [], resets: false };

const directive = (summary: string, syntax: string, read: Directive<Settings>["read"]): Directive<Settings> => ({
  summary,
  syntax,
  read,
  context: "anywhere",
  override: "Indexes",
});

function iconDirectives(suffix: string, by: Label["by"], what: string): Record<string, Directive<Settings>> {
  return {
    [`AddIcon${suffix}`]: directive(`The icon of files, by ${what}.`, `url|(alt,url) ${what} ...`, (args) =>
      readIcons(args, by),
    ),
    [`AddAlt${suffix}`]: directive(`The text that stands for an icon, by ${what}.`, `text ${what} ...`, (args) => ({
      alts: readLabels(args, by, args.word()),
    })),
  };
}

function readOrder(args: Arguments): Order {
  const isDescending = args.choice("Ascending", "Descending") === "Descending";
  const columns = { Name: "N", Date: "M", Size: "S", Description: "D" } as const;
  return { isDescending, column: columns[args.choice("Name", "Date", "Size", "Description")] };
}

const readIgnored = (args: Arguments): Ignored => ({
  patterns: args.oneOrMore().map((word) => compileWildcard(lastSegment(word), { classes: false })),
});

const joinIgnored = associative(
  (earlier: Ignored, later: Ignored): Ignored => ({
    ...earlier,
    ...later,
    patterns: append(earlier.patterns, later.patterns),
  }),
);

export default defineModule<Settings>({
  name: "autoindex",
  summary: "Lists a directory that has no index file. A listing of over 2,000 entries is not cached.",
  defaults: {
    options: NO_OPTIONS,
    order: { column: "N", isDescending: false },
    ignored: NOTHING_IGNORED,
    icons: [],
    alts: [],
    descriptions: [],
    defaultIcon: undefined,
    header: undefined,
    readme: undefined,
    headInsert: undefined,
    styleSheet: undefined,
  },
  merge: {
    options: mergeOptions,
    ignored: (outer, inner) => (inner.resets ? inner : { ...inner, patterns: append(outer.patterns, inner.patterns) }),
    icons: prepend,
    alts: prepend,
    descriptions: prepend,
  },
  repeat: { options: replace, ignored: joinIgnored, icons: append, alts: append, descriptions: append },
  directives: {
    IndexOptions: directive(
      "How listings look. Unlike httpd's, an HTMLTable cuts text only to a width that is given.",
      "[+|-]option ...",
      (args, section) => ({ options: readOptions(args, section.options) }),
    ),
    FancyIndexing: {
      ...directive("An error, as in httpd. Write `IndexOptions FancyIndexing`.", "On|Off", (args) => {
        throw new ConfigError(
          `httpd has retired FancyIndexing; write: IndexOptions ${args.flag() ? "+" : "-"}FancyIndexing`,
        );
      }),
      override: OVERRIDES,
    },
    IndexOrderDefault: {
      ...directive("The order of a listing.", "Ascending|Descending Name|Date|Size|Description", (args) => ({
        order: readOrder(args),
      })),
      default: "Ascending Name",
    },
    IndexIgnore: directive(
      "Names to leave out of listings. Unlike httpd's, it also works in Location and pattern sections.",
      "wildcard ...",
      (args) => ({ ignored: readIgnored(args) }),
    ),
    IndexIgnoreReset: directive("Whether to forget the IndexIgnore of outer sections.", "On|Off", (args) => ({
      ignored: { patterns: [], resets: args.flag() },
    })),
    ...iconDirectives("", "path", "name"),
    ...iconDirectives("ByType", "type", "type"),
    ...iconDirectives("ByEncoding", "encoding", "encoding"),
    DefaultIcon: directive("The icon of files that have no other.", "url", (args) => ({ defaultIcon: args.word() })),
    AddDescription: directive("Describes files in a fancy listing.", "html name ...", (args) => ({
      descriptions: readDescriptions(args),
    })),
    HeaderName: directive("A document to show above a listing.", "local-url", (args) => ({ header: args.word() })),
    ReadmeName: directive("A document to show below a listing.", "local-url", (args) => ({ readme: args.word() })),
    IndexHeadInsert: directive("Markup for a listing's head.", "html", (args) => ({ headInsert: args.word() })),
    IndexStyleSheet: directive("A style sheet for listings, in place of the built-in one.", "url", (args) => ({
      styleSheet: args.word(),
    })),
  },
  handler(request, settings) {
    const { file, handler = "httpd/unix-directory" } = request;
    if (file?.kind !== "directory" || handler !== "httpd/unix-directory") return DECLINED;
    if (request.method !== "GET" && request.method !== "HEAD") return DECLINED;
    if (request.hasOption(Option.Indexes)) return serveListing(request, settings);
    const cause = "no DirectoryIndex file was found, and Options lacks Indexes";
    request.log("error", "autoindex", `AH01276: Cannot serve directory ${request.filename}: ${cause}`);
    return 403;
  },
});
