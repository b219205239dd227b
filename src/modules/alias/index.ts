import {
  type Arguments,
  append,
  DECLINED,
  type Directive,
  defineModule,
  OK,
  prepend,
  type Request,
  type Verdict,
} from "../../request/api.js";
import { afterPrefix, afterSubstitution, type From, readFrom } from "./matching.js";
import { applyRedirects, type Redirect, readRedirect } from "./redirects.js";

interface Alias {
  readonly from: From;
  readonly to: string;
}

interface Settings {
  readonly aliases: readonly Alias[];
  /** A server's apply before the URL is mapped to a file; a directory's only after access is granted. */
  readonly serverRedirects: readonly Redirect[];
  readonly directoryRedirects: readonly Redirect[];
  readonly staysRelative: boolean;
}

const climbs = (path: string): boolean => /\/\.\.(\/|$)/.test(path);

function applyAliases(request: Request, aliases: readonly Alias[]): Verdict {
  for (const { from, to } of aliases) {
    const isPrefix = typeof from === "string";
    const found = isPrefix ? afterPrefix(request.uri, from) : afterSubstitution(request.uri, from, to);
    if (found === undefined) continue;
    const filename = isPrefix ? to + found : found;
    // "^/img(.*)" mapped to "/srv/img/$1" would let "/img../x" out of the directory.
    if (climbs(filename)) {
      request.log("error", "alias", `${request.uri} would lead out of ${to}`);
      return 403;
    }
    request.filename = filename;
    if (isPrefix) request.context = { prefix: from, documentRoot: to };
    return OK;
  }
  return DECLINED;
}

const alias = (summary: string, isPattern: boolean): Directive<Settings> => ({
  summary,
  syntax: `${isPattern ? "pattern" : "url-path"} path`,
  context: "server",
  read: (args) => ({ aliases: [{ from: readFrom(args, isPattern), to: args.path() }] }),
});

const redirect = (summary: string, syntax: string, read: (args: Arguments) => Redirect): Directive<Settings> => ({
  summary,
  syntax,
  context: "anywhere",
  override: "FileInfo",
  read: (args) => ({ [args.place.context === "directory" ? "directoryRedirects" : "serverRedirects"]: [read(args)] }),
});

export default defineModule<Settings>({
  name: "alias",
  summary: "Maps URLs to other directories, and redirects them.",
  defaults: { aliases: [], serverRedirects: [], directoryRedirects: [], staysRelative: false },
  merge: { aliases: prepend, serverRedirects: prepend, directoryRedirects: prepend },
  repeat: { aliases: append, serverRedirects: append, directoryRedirects: append },
  directives: {
    Alias: alias("Serves a URL path, and all below it, from another place.", false),
    AliasMatch: alias("Like Alias, by pattern; the path may use $1 to $9.", true),
    Redirect: redirect("Redirects a URL path and all below it.", "[status] url-path [URL]", (args) =>
      readRedirect(args, false),
    ),
    RedirectMatch: redirect("Like Redirect, by pattern.", "[status] pattern [URL]", (args) => readRedirect(args, true)),
    RedirectPermanent: redirect("Redirect with 301.", "url-path URL", (args) => readRedirect(args, false, 301)),
    RedirectTemp: redirect("Redirect with 302.", "url-path URL", (args) => readRedirect(args, false, 302)),
    RedirectRelative: {
      summary: "Whether a redirect to a path is sent as it is, without scheme and host.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ staysRelative: args.flag() }),
    },
  },
  translate: (request, { serverRedirects, aliases, staysRelative }) =>
    applyRedirects(request, serverRedirects, staysRelative) ?? applyAliases(request, aliases),
  fixups: (request, { directoryRedirects, staysRelative }) =>
    applyRedirects(request, directoryRedirects, staysRelative),
});
