import { type Arguments, append, type Directive, defineModule, prepend } from "../../api/index.js";
import {
  type Alias,
  applyAliases,
  applySectionAlias,
  readAlias,
  readSectionAlias,
  type SectionAlias,
} from "./aliases.js";
import {
  applyRedirects,
  type Redirect,
  readRedirect,
  readSectionRedirect,
  readStatus,
  type SectionRedirect,
} from "./redirects.js";

interface Settings {
  readonly aliases: readonly Alias[];
  readonly sectionAlias: SectionAlias | undefined;
  readonly keepsPath: boolean;
  /** A server's apply before the URL is mapped to a file; a directory's only after access is granted. */
  readonly serverRedirects: readonly Redirect[];
  readonly directoryRedirects: readonly Redirect[];
  readonly sectionRedirect: SectionRedirect | undefined;
  readonly staysRelative: boolean;
}

const redirect = (summary: string, syntax: string, isPattern: boolean, fixedStatus?: number): Directive<Settings> => ({
  summary,
  syntax,
  context: "anywhere",
  override: "FileInfo",
  read(args) {
    const status = fixedStatus ?? readStatus(args);
    const sectionRedirect = readSectionRedirect(args, status);
    if (sectionRedirect) return { sectionRedirect };
    const redirects = [readRedirect(args, isPattern, status)];
    return args.place.context === "directory" ? { directoryRedirects: redirects } : { serverRedirects: redirects };
  },
});

const readPrefixAlias = (args: Arguments, isScript: boolean): Partial<Settings> =>
  args.place.context === "directory"
    ? { sectionAlias: readSectionAlias(args, isScript) }
    : { aliases: [readAlias(args, false, isScript)] };

export default defineModule<Settings>({
  name: "alias",
  summary: "Maps URLs to other directories, and redirects them.",
  idlesByDefault: true,
  defaults: {
    aliases: [],
    serverRedirects: [],
    directoryRedirects: [],
    sectionAlias: undefined,
    keepsPath: false,
    sectionRedirect: undefined,
    staysRelative: false,
  },
  merge: { aliases: prepend, serverRedirects: prepend, directoryRedirects: prepend },
  repeat: { aliases: append, serverRedirects: append, directoryRedirects: append },
  directives: {
    Alias: {
      summary:
        "Serves a URL path, and all below it, from another place. In <Location> it takes only the path, a string expression. Unlike in httpd, a .. in its value cannot climb out of the target.",
      syntax: "[url-path] path",
      context: "anywhere",
      read: (args) => readPrefixAlias(args, false),
    },
    AliasMatch: {
      summary:
        "Like Alias, by pattern; the path may use $1 to $9. Unlike in httpd, a .. in them cannot climb out of the target.",
      syntax: "pattern path",
      context: "server",
      read: (args) => ({ aliases: [readAlias(args, true, false)] }),
    },
    ScriptAlias: {
      summary: "Like Alias, and every file there is a CGI script, even without Options ExecCGI.",
      syntax: "[url-path] path",
      context: "anywhere",
      read: (args) => readPrefixAlias(args, true),
    },
    ScriptAliasMatch: {
      summary: "Like ScriptAlias, by pattern.",
      syntax: "pattern path",
      context: "server",
      read: (args) => ({ aliases: [readAlias(args, true, true)] }),
    },
    AliasPreservePath: {
      summary: "Whether an Alias in <Location> is followed by the rest of the URL path.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ keepsPath: args.flag() }),
    },
    Redirect: redirect(
      "Redirects a URL path and all below it. In a section the URL path may be left out; the URL is then a string expression.",
      "[status] [url-path] [URL]",
      false,
    ),
    RedirectMatch: redirect("Like Redirect, by pattern.", "[status] pattern [URL]", true),
    RedirectPermanent: redirect("Redirect with 301.", "url-path URL", false, 301),
    RedirectTemp: redirect("Redirect with 302.", "url-path URL", false, 302),
    RedirectRelative: {
      summary: "Whether a redirect to a path is sent as it is, without scheme and host.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ staysRelative: args.flag() }),
    },
  },
  translate(request, settings) {
    const { serverRedirects, sectionAlias, keepsPath, aliases } = settings;
    return (
      applyRedirects(request, serverRedirects, settings) ??
      (sectionAlias ? applySectionAlias(request, sectionAlias, keepsPath) : applyAliases(request, aliases))
    );
  },
  fixups: (request, settings) => applyRedirects(request, settings.directoryRedirects, settings),
});
