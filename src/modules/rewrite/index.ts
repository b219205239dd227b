import { type Arguments, associative, DECLINED, defineModule, type Module, type Request } from "../../api/index.js";
import { readCondition } from "./conditions.js";
import { followRewrite, rewriteForDirectory } from "./directory-context.js";
import { applyForced } from "./effects.js";
import { readMap } from "./maps.js";
import { readRule } from "./rule.js";
import { rewriteForServer } from "./server-context.js";
import {
  extend,
  hasOption,
  inherit,
  NO_RULES,
  OPTIONS,
  type RewriteOption,
  type RuleSet,
  type Settings,
} from "./settings.js";

/** httpd uses a section's argument as the prefix of its rules, whatever the kind of section. */
function prefixOf({ place }: Arguments): string {
  const path = /^(If|ElseIf|Else)$/.test(place.section ?? "") ? "*If" : (place.path ?? "");
  return path.endsWith("/") ? path : `${path}/`;
}

/** Every directive gives its section a rule set, even one that adds nothing to it. */
function change(args: Arguments, part: Partial<RuleSet> = {}): Partial<Settings> {
  if (args.place.context === "directory") return { local: { ...NO_RULES, ...part, directory: prefixOf(args) } };
  return { server: { ...NO_RULES, ...part }, local: { ...NO_RULES, options: part.options } };
}

function readOption(args: Arguments): RewriteOption[] {
  if (!/^MaxRedirects=/i.test(args.peek() ?? "")) return [args.choice(...OPTIONS)];
  args.warn(`RewriteOptions ${args.word()} has no effect; use LimitInternalRecursion`);
  return [];
}

/** A virtual host that says nothing of rewriting does not run the main server's rules. */
const hasServerRules = ({ server: { scope } }: Request): boolean =>
  !scope.outer || scope.section.get(rewrite) !== undefined;

const where = { context: "anywhere", override: "FileInfo" } as const;

const rewrite: Module<Settings> = defineModule<Settings>({
  name: "rewrite",
  summary: "Rewrites and redirects URLs by rules.",
  idlesByDefault: ["translate"],
  isOnDemand: true,
  defaults: { isOn: false, server: NO_RULES, local: NO_RULES, conditions: undefined },
  merge: { server: inherit, local: inherit },
  repeat: {
    server: associative(extend),
    local: associative(extend),
    conditions: associative((earlier: Settings["conditions"] = [], later: Settings["conditions"] = []) => [
      ...earlier,
      ...later,
    ]),
  },
  directives: {
    RewriteEngine: {
      summary: "Whether rules are applied.",
      syntax: "On|Off",
      default: "Off",
      ...where,
      read(args) {
        const isOn = args.flag();
        // httpd reads only the first word of an On or Off directive.
        if (args.hasMore && !args.peek()?.startsWith("#")) args.warn(`RewriteEngine: "${args.raw()}" has no effect`);
        return { ...change(args), isOn };
      },
    },
    RewriteOptions: {
      summary:
        "How rules are inherited, and other options. With AllowAnyURI, a server's rules also see the forward proxy's requests, as proxy:URL.",
      syntax: `${OPTIONS.join("|")} ...`,
      ...where,
      read: (args) => change(args, { options: args.oneOrMore(() => readOption(args)).flat() }),
    },
    RewriteBase: {
      summary: "The URL path that a relative substitution in a directory's rules starts from.",
      syntax: "url-path",
      ...where,
      context: "directory",
      read(args) {
        const base = args.word();
        return base.startsWith("/") ? change(args, { base }) : args.fail(`"${base}" does not start with a slash`);
      },
    },
    RewriteCond: {
      summary: "A condition for the next RewriteRule.",
      syntax: "text [!]pattern|comparison|test [flags]",
      ...where,
      read: (args) => ({ ...change(args), conditions: [readCondition(args)] }),
    },
    RewriteRule: {
      summary:
        "Rewrites, redirects or refuses the URLs that match. A rewrite to /../x gives 403, where httpd stops at the root.",
      syntax: "[!]pattern substitution|- [flags]",
      ...where,
      read: (args, { conditions = [] }) => ({
        ...change(args, { rules: [readRule(args, conditions)] }),
        conditions: undefined,
      }),
    },
    RewriteMap: {
      summary:
        "Defines a table for rules to look keys up in. A missing file is only a warning, where httpd refuses to start. A dbm is SDBM or Berkeley DB. A failing database gives 500. " +
        "A prg runs once for each worker thread, as the user given or else as User, where httpd's runs once, and " +
        "by default as root. If it fails or takes 5 seconds, the request gets 500 and the program is started again.",
      syntax: "name txt:file|rnd:file|dbm[=type]:file|dbd:query|fastdbd:query|int:function|prg:command [user[:group]]",
      context: "server",
      read: (args) => change(args, { maps: new Map([[args.word(), readMap(args)]]) }),
    },
  },
  setServerPolicy(policy, { server }) {
    const commands = [...server.maps.values()].flatMap(({ command }) => command ?? []);
    if (commands.length > 0) policy.mapCommands = commands;
  },
  order: { translate: -10, fixups: -10, insertFilters: -30, handler: -10 },
  translate: (request, { isOn, server }) =>
    isOn && hasServerRules(request) && (!request.isForProxy || hasOption(server, "AllowAnyURI"))
      ? rewriteForServer(request, server)
      : DECLINED,
  fixups(request, settings) {
    const { directory } = settings.local;
    if (!settings.isOn || directory === undefined) return applyForced(request);
    return rewriteForDirectory(request, settings, directory).finally(() => applyForced(request));
  },
  // Once more, since mod_dir may have put an index file's type and handler in their place.
  insertFilters: applyForced,
  handler: followRewrite,
});

export default rewrite;
