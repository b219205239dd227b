import { type Arguments, append, type Directive, type Module, type Origin } from "../../api/index.js";
import { CACHE_PROVIDERS } from "../../api/response-store/provider.js";
import { lowerCase } from "../../http/bytes.js";
import { readPrefix, type UrlPrefix } from "./url-prefix.js";

export interface Settings {
  readonly enabled: readonly { readonly type: string; readonly prefix: UrlPrefix }[];
  readonly disabled: readonly UrlPrefix[];
  /** What the Location and Proxy sections that apply have enabled. */
  readonly sectionTypes: readonly string[];
  readonly isDisabled: boolean;
  /** Where a section of the server enables the cache, which the quick handler would not see. */
  readonly sectionOrigin: Origin | undefined;
  readonly isQuick: boolean;
  /** Without a final slash. */
  readonly baseUrl: string | undefined;
  readonly ignoresRequestControl: boolean;
  readonly ignoresQuery: boolean;
  readonly ignoresNoLastModified: boolean;
  /** In lower case. */
  readonly ignoredFields: readonly string[];
  readonly sessionNames: readonly string[];
  readonly storesExpired: boolean;
  readonly storesNoStore: boolean;
  readonly storesPrivate: boolean;
  readonly defaultSeconds: number;
  readonly minSeconds: number;
  readonly maxSeconds: number;
  readonly lastModifiedFactor: number;
  readonly servesStaleOnError: boolean;
  readonly locks: boolean;
  readonly lockDirectory: string | undefined;
  readonly lockSeconds: number;
  readonly showsStatus: boolean;
  readonly showsDetail: boolean;
}

type KeyOf<Value> = { [Key in keyof Settings]: Settings[Key] extends Value ? Key : never }[keyof Settings];
type Context = Directive<Settings>["context"];

const defaults: Settings = {
  enabled: [],
  disabled: [],
  sectionTypes: [],
  isDisabled: false,
  sectionOrigin: undefined,
  isQuick: true,
  baseUrl: undefined,
  ignoresRequestControl: false,
  ignoresQuery: false,
  ignoresNoLastModified: false,
  ignoredFields: [],
  sessionNames: [],
  storesExpired: false,
  storesNoStore: false,
  storesPrivate: false,
  defaultSeconds: 3600,
  minSeconds: 0,
  maxSeconds: 86_400,
  lastModifiedFactor: 0.1,
  servesStaleOnError: true,
  locks: false,
  lockDirectory: undefined,
  lockSeconds: 5,
  showsStatus: false,
  showsDetail: false,
};

const flag = (key: KeyOf<boolean>, context: Context, summary: string): Directive<Settings> => ({
  summary,
  syntax: "On|Off",
  default: defaults[key] ? "On" : "Off",
  context,
  read: (args) => ({ [key]: args.flag() }),
});

/** httpd takes a negative lifetime, which is over at once. */
const seconds = (key: KeyOf<number>, context: Context, summary: string, min = -(2 ** 31)): Directive<Settings> => ({
  summary,
  syntax: "seconds",
  default: String(defaults[key]),
  context,
  read: (args) => ({ [key]: Math.max(0, args.integer(min)) }),
});

const names = (
  key: KeyOf<readonly string[]>,
  summary: string,
  spell = (name: string) => name,
): Directive<Settings> => ({
  summary,
  syntax: "None|name ...",
  default: "None",
  context: "server",
  read(args, section) {
    const all = [...(section[key] ?? []), ...args.oneOrMore().map(spell)];
    return { [key]: all.slice(all.map(lowerCase).lastIndexOf("none") + 1) };
  },
});

/** The path of the Location or Proxy section around the directive, if there is one. */
function sectionPathOf(args: Arguments): string | undefined {
  args.forbidIn("Directory", "Files", "Limit", "LimitExcept", "If", "ElseIf", "Else");
  return args.place.context === "directory" ? (args.place.path ?? "") : undefined;
}

function readEnable(args: Arguments): Partial<Settings> {
  const sectionPath = sectionPathOf(args);
  const type = lowerCase(args.word());
  if (type.startsWith("/")) args.fail("the type comes first, and then the URL");
  if (!args.catalog.extensions(CACHE_PROVIDERS).has(type))
    args.warn(`CacheEnable: no loaded module provides the type "${type}"; load cache_disk or cache_socache`);
  if (sectionPath === undefined) return { enabled: [{ type, prefix: readPrefix(args) }] };
  if (args.optional()?.startsWith(sectionPath) === false) args.fail("the URL must lie within the section's");
  args.place.server?.add(cache, { sectionOrigin: args.origin });
  return { sectionTypes: [type] };
}

function readDisable(args: Arguments): Partial<Settings> {
  if (sectionPathOf(args) === undefined) return { disabled: [readPrefix(args)] };
  args.choice("On");
  return { isDisabled: true };
}

function readFactor(args: Arguments): Partial<Settings> {
  const word = args.word();
  const factor = Number.parseFloat(word);
  if (!(factor >= 0)) args.fail(`"${word}" is not a factor`);
  if (factor !== Number(word)) args.warn(`CacheLastModifiedFactor: as in httpd, "${word}" is read as ${factor}`);
  return { lastModifiedFactor: factor };
}

function readBaseUrl(args: Arguments): Partial<Settings> {
  const word = args.word();
  const [origin] = /^(?:[a-z][a-z0-9+.-]*:)?\/\/[^/?#]+/i.exec(word) ?? args.fail(`"${word}" is not an absolute URL`);
  return { baseUrl: lowerCase(origin) };
}

const HEURISTIC = "a lifetime that comes from Last-Modified. As in httpd, one that the response states is left alone.";

/** index.ts adds the hooks. */
export const cache: Module<Settings> = {
  name: "cache",
  summary:
    "A shared HTTP cache (RFC 9111) for proxied and generated responses. With CacheQuickHandler Off, the output " +
    "filter CACHE marks the point at which they are stored.",
  defaults,
  merge: { enabled: append, disabled: append, sectionTypes: append },
  directives: {
    CacheEnable: {
      summary:
        "Caches the URLs that begin like this, in the first type named that takes the response. A URL with a scheme " +
        "is for the forward proxy. In a Location or Proxy section it needs no URL, but CacheQuickHandler Off.",
      syntax: "disk|socache [url]",
      context: "anywhere",
      read: readEnable,
    },
    CacheDisable: {
      summary:
        "Leaves out the URLs that begin like this, or with On those of a Location or Proxy section. " +
        "Unlike in httpd, On also holds with the quick handler.",
      syntax: "url|On",
      context: "anywhere",
      read: readDisable,
    },
    CacheQuickHandler: flag(
      "isQuick",
      "server",
      "On caches by the URL as it was sent, and passes by a request with Authorization. Off caches by the rewritten " +
        "URL. Unlike in httpd, access rules apply to stored responses either way.",
    ),
    CacheKeyBaseURL: {
      summary: "The scheme, host and port that responses are stored under, so that virtual hosts can share them.",
      syntax: "url",
      context: "server",
      read: readBaseUrl,
    },
    CacheIgnoreCacheControl: flag(
      "ignoresRequestControl",
      "server",
      "Disregards a request's no-cache, no-store, max-age and min-fresh.",
    ),
    CacheIgnoreHeaders: names(
      "ignoredFields",
      "Response headers that are not stored. Unlike in httpd, Set-Cookie never is.",
      lowerCase,
    ),
    CacheIgnoreNoLastMod: flag("ignoresNoLastModified", "anywhere", "Stores a 200 with no validator and no lifetime."),
    CacheIgnoreQueryString: flag("ignoresQuery", "server", "Takes URLs that differ only in their queries for one."),
    CacheIgnoreURLSessionIdentifiers: names(
      "sessionNames",
      "Parameters, in the query or after a final semicolon, that do not tell URLs apart.",
    ),
    CacheStoreExpired: flag("storesExpired", "anywhere", "Stores a response that has expired, to revalidate it."),
    CacheStoreNoStore: flag("storesNoStore", "anywhere", "Stores a response in spite of its no-store."),
    CacheStorePrivate: flag("storesPrivate", "anywhere", "Stores a private response, and gives it to any client."),
    CacheDefaultExpire: seconds(
      "defaultSeconds",
      "anywhere",
      "The lifetime of a response that states none and has no Last-Modified.",
    ),
    CacheLastModifiedFactor: {
      summary: "A response that states no lifetime gets this share of the time since its Last-Modified.",
      syntax: "factor",
      default: "0.1",
      context: "anywhere",
      read: readFactor,
    },
    CacheMinExpire: seconds("minSeconds", "anywhere", `The least for ${HEURISTIC}`),
    CacheMaxExpire: seconds("maxSeconds", "anywhere", `The most for ${HEURISTIC}`),
    CacheStaleOnError: flag(
      "servesStaleOnError",
      "anywhere",
      "Gives a stale response in place of a 5xx. Unlike in httpd, no-cache and s-maxage always forbid that.",
    ),
    CacheLock: flag(
      "locks",
      "server",
      "Lets one request fetch a response while the others get the stale one. Unlike in httpd, they wait for it " +
        "if there is none that may be used.",
    ),
    CacheLockMaxAge: seconds("lockSeconds", "server", "How long a lock holds at most.", 1),
    CacheLockPath: {
      summary: "Where the locks' files are made.",
      syntax: "directory",
      default: "a directory in the store",
      context: "server",
      read: (args) => ({ lockDirectory: args.path() }),
    },
    CacheHeader: flag("showsStatus", "anywhere", "Adds X-Cache, with HIT, REVALIDATE or MISS."),
    CacheDetailHeader: flag("showsDetail", "anywhere", "Adds X-Cache-Detail, with the reason."),
  },
};
