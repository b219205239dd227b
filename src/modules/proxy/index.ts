import {
  type Arguments,
  append,
  associative,
  compileWildcard,
  DECLINED,
  type Directive,
  defineModule,
  hasWildcard,
  type Module,
  OK,
  type PathText,
  type Request,
  type Verdict,
  walkLocations,
  withoutEffect,
} from "../../api/index.js";
import { withQuery } from "../../http/uri.js";
import { parseAddress } from "./address.js";
import { declare, declareMember, mergeBackends, mergeBalancers } from "./declare.js";
import { forward } from "./forward.js";
import { FORWARD_DIRECTIVES } from "./forward-directives.js";
import { detect, forwardRoute, targetSpellings, translateTarget } from "./forward-proxy.js";
import { countHop, isOwnTrace } from "./hops.js";
import { withOwnUpstreams } from "./inheritance.js";
import { warnIfOpen } from "./open-proxy.js";
import { readCount, readSecondsMs } from "./parameters.js";
import { normalizedPath, translate, translateEncoded } from "./passes.js";
import { readCookieMapping, readPass, readReverse } from "./read-passes.js";
import { PREFIX, routeOf, spellingsOf } from "./routing.js";
import type { ProxySettings } from "./settings.js";
import { plainPattern } from "./spellings.js";

type Change = Partial<ProxySettings>;

function matcherOf(path: string): (url: PathText) => boolean {
  const prefix = parseAddress(path)?.url ?? path;
  const wildcard = hasWildcard(path) ? compileWildcard(path) : undefined;
  return (url) => (wildcard ? url.matchesWildcard(path, wildcard) : url.startsWith(prefix));
}

function readSection(args: Arguments, isMatchForm: boolean): Change {
  const pattern = isMatchForm || args.accept("~") ? args.pattern() : undefined;
  const path = pattern?.source ?? args.word().replace(/^proxy:/i, "");
  const parameters = args.rest();
  if (parameters.length > 0) declare(args, proxy, path, parameters);
  const matchers = pattern ? [] : [...new Set([path, plainPattern(path)])].map(matcherOf);
  const matches = (url: PathText): boolean => (pattern ? url.matches(pattern) : matchers.some((holds) => holds(url)));
  const section = args.section({ context: "directory", section: "Proxy", path, isPattern: Boolean(pattern) });
  return { sections: [{ matches, section, needsQuery: pattern !== undefined || /[?[]|\*./.test(path) }] };
}

function readErrorOverride(args: Arguments): Change {
  let isOn = args.flag();
  const statuses: number[] = [];
  while (args.countLeft() > 0) {
    if (/^\d/.test(args.peek() ?? "") && isOn) statuses.push(readCount(args));
    else isOn = args.flag();
  }
  const other = statuses.find((status) => status < 400 || status > 599);
  if (other !== undefined) args.fail(`${other} is not an error's status`);
  return { errorOverride: isOn && statuses.length === 0 ? "all" : isOn ? statuses : [] };
}

const directive = (
  summary: string,
  syntax: string,
  read: (args: Arguments) => Change | void,
  more: Partial<Directive<ProxySettings>> = {},
): Directive<ProxySettings> => ({
  summary,
  syntax,
  context: "anywhere",
  read,
  ...more,
});

async function handle(request: Request, settings: ProxySettings): Promise<Verdict> {
  const own = withOwnUpstreams(settings, request.server.scope, proxy);
  const route = forwardRoute(request, own) ?? routeOf(request, own);
  if (typeof route !== "object") return route;
  const { backend } = route;
  const { exchange, inputs } = request;
  if (exchange.steps) inputs.forbidCaching("an upstream answers it");
  const lastHop = countHop(request, settings.maxForwards);
  if (lastHop !== DECLINED) return lastHop;
  if (exchange.steps) {
    request.explain(
      undefined,
      `would be sent to ${backend.address.scheme}://${backend.address.authority}${withQuery(route.path, request.query)}, which gives the response`,
    );
    return OK;
  }
  return forward(request, route);
}

/** A Location section's pass must be found by the encoded path. Unless a pass applies, the request is left as it was. */
function mapEncoded(request: Request): Verdict {
  const { scope, uriText } = request;
  const path = normalizedPath(request);
  if (!path) return DECLINED;
  request.uriText = path;
  walkLocations(request);
  const verdict = translateEncoded(request, request.settings(proxy));
  request.scope = scope;
  if (verdict === DECLINED) request.uriText = uriText;
  return verdict;
}

const SERVER = { context: "server" } as const;
const PASS_SYNTAX = "!|URL [nocanon] [interpolate] [noquery] [mapping=encoded|servlet] [key=value ...]";

const proxy: Module<ProxySettings> = defineModule<ProxySettings>({
  name: "proxy",
  summary:
    "Routes requests to upstream servers. Without ProxyRequests On, no request can choose an upstream that the configuration does not name.",
  idlesByDefault: ["postRead", "preTranslate", "translate"],
  isOnDemand: "handlers",
  defaults: {
    passes: [],
    localPass: undefined,
    hasMappings: false,
    sections: [],
    backends: new Map(),
    balancers: new Map(),
    inheritsBalancers: true,
    inheritsPasses: true,
    reverseUrls: [],
    cookiePaths: [],
    cookieDomains: [],
    interpolatesEnv: false,
    preservesHost: false,
    addsHeaders: true,
    maxForwards: -1,
    via: "Off",
    errorOverride: [],
    timeoutMs: undefined,
    ioBufferBytes: 8192,
    badHeaders: "IsError",
    sourceHost: undefined,
    forwardsSince: undefined,
    domain: undefined,
    remotes: [],
    exemptions: [],
    blocked: [],
  },
  merge: {
    passes: append,
    sections: append,
    backends: associative(mergeBackends),
    balancers: associative(mergeBalancers),
    reverseUrls: append,
    cookiePaths: append,
    cookieDomains: append,
    remotes: append,
    exemptions: append,
    blocked: append,
  },
  directives: {
    ProxyPass: directive(
      "Sends a URL path and all below it to an upstream; ! keeps it here. In <Location> the path is left out. Unlike in httpd, the URL's extension gives no type, language or encoding (use ForceType); %25 is passed on under AllowEncodedSlashes NoDecode; and a log's %f lacks the query.",
      `[path] ${PASS_SYNTAX}`,
      (args) => readPass(args, proxy, false),
    ),
    ProxyPassMatch: directive(
      "Like ProxyPass, by pattern; the URL may use $1 to $9.",
      `[pattern] ${PASS_SYNTAX}`,
      (args) => readPass(args, proxy, true),
    ),
    ProxyPassReverse: directive(
      "Turns an upstream's URLs in Location and its kin into ours. Where httpd would join two slashes, it writes one.",
      "[path] URL [interpolate]",
      (args) => ({ reverseUrls: [readReverse(args)] }),
    ),
    ProxyPassReverseCookiePath: directive(
      "Replaces the path of an upstream's cookies.",
      "theirs ours [interpolate]",
      (args) => ({ cookiePaths: [readCookieMapping(args)] }),
    ),
    ProxyPassReverseCookieDomain: directive(
      "Replaces the domain of an upstream's cookies.",
      "theirs ours [interpolate]",
      (args) => ({ cookieDomains: [readCookieMapping(args)] }),
    ),
    "<Proxy": directive(
      "Settings for the requests that go to a URL, which may hold wildcards. Unlike in httpd, a nocanon URL is also matched decoded, and without its query. A balancer's SSLProxy directives always apply to its health checks.",
      "[~] URL [key=value ...]",
      (args) => readSection(args, false),
      SERVER,
    ),
    "<ProxyMatch": directive("Like Proxy, by pattern.", "pattern", (args) => readSection(args, true), SERVER),
    ProxySet: directive(
      "Sets parameters of an upstream or a balancer. In <Proxy> the URL is left out.",
      "[URL] key=value ...",
      (args) => {
        const url = args.place.section === "Proxy" ? (args.place.path ?? "") : args.word();
        declare(args, proxy, url, args.rest());
      },
    ),
    BalancerMember: directive(
      "Adds an upstream to a balancer. In <Proxy> the balancer is left out.",
      "[balancer] URL [key=value ...]",
      (args) => declareMember(args, proxy),
    ),
    BalancerInherit: directive(
      "With this and ProxyPassInherit both Off, a virtual host that has proxy directives lacks the main server's balancers and upstream parameters.",
      "On|Off",
      (args) => ({ inheritsBalancers: args.flag() }),
      { ...SERVER, default: "On" },
    ),
    ProxyPassInherit: directive(
      "See BalancerInherit. As in httpd, the main server's ProxyPass lines are inherited even when it is Off.",
      "On|Off",
      (args) => ({ inheritsPasses: args.flag() }),
      { ...SERVER, default: "On" },
    ),
    ProxyPassInterpolateEnv: directive(
      "Whether the lines marked interpolate may use the request's environment variables.",
      "On|Off",
      (args) => ({ interpolatesEnv: args.flag() }),
      { default: "Off" },
    ),
    ProxyPreserveHost: directive(
      "Whether the upstream gets the client's Host rather than its own.",
      "On|Off",
      (args) => ({ preservesHost: args.flag() }),
      { default: "Off" },
    ),
    ProxyAddHeaders: directive(
      "Whether X-Forwarded-For, -Host and -Server are added.",
      "On|Off",
      (args) => ({ addsHeaders: args.flag() }),
      { default: "On" },
    ),
    ProxyVia: directive(
      "Whether Via is added to, with Full naming the product, or removed.",
      "On|Off|Full|Block",
      (args) => ({ via: args.choice("On", "Off", "Full", "Block") }),
      { ...SERVER, default: "Off" },
    ),
    ProxyMaxForwards: directive(
      "The Max-Forwards that a request without one is given; a negative number gives none.",
      "number",
      (args) => ({ maxForwards: Number.parseInt(args.word(), 10) || 0 }),
      { ...SERVER, default: "-1" },
    ),
    ProxyErrorOverride: directive(
      "Whether an upstream's error pages are replaced by ours. Ours has the standard reason phrase. For a status that httpd does not know, such as 499, Pinion does not use ErrorDocument 500.",
      "Off|On [status ...]",
      readErrorOverride,
      { default: "Off" },
    ),
    ProxyTimeout: directive(
      "How long an upstream may stay silent.",
      "seconds",
      (args) => ({ timeoutMs: readSecondsMs(args) }),
      { ...SERVER, default: "Timeout" },
    ),
    ...FORWARD_DIRECTIVES,
    ProxyBadHeader: directive(
      "What a line without a colon means in an upstream's head: 502, nothing, or that the content follows it.",
      "IsError|Ignore|StartBody",
      (args) => ({ badHeaders: args.choice("IsError", "Ignore", "StartBody") }),
      { ...SERVER, default: "IsError" },
    ),
    ProxySourceAddress: directive(
      "The local address that connections to upstreams of its family come from. If it cannot be used they fail, where httpd lets the kernel choose.",
      "address",
      (args) => ({ sourceHost: args.word().replace(/^\[(.*)\]$/, "$1") }),
      SERVER,
    ),
    ProxyStatus: withoutEffect("the status page always shows the balancers.", "Off|On|Full", "server"),
    ProxyIOBufferSize: directive(
      "The size of AJP's packets, from 8192 to 65536, which the container's must match. Other protocols send on whatever has arrived.",
      "bytes",
      (args) => ({ ioBufferBytes: readCount(args) }),
      { ...SERVER, default: "8192" },
    ),
    ProxyReceiveBufferSize: withoutEffect("the kernel tunes an upstream socket's buffer.", "bytes", "server"),
  },
  setServerPolicy: (_policy, settings, problems) => warnIfOpen(settings, problems),
  order: { postRead: -20, translate: -5, mapToStorage: -10, type: -10, handler: -10 },
  postRead: (request, { forwardsSince }) => (forwardsSince ? detect(request) : DECLINED),
  preTranslate: (request, { hasMappings }) =>
    request.isForProxy ? translateTarget(request) : hasMappings ? mapEncoded(request) : DECLINED,
  translate,
  mapToStorage(request, { sections }) {
    const written = request.filenameText?.after(PREFIX);
    if (!written || isOwnTrace(request)) return DECLINED;
    if (sections.length === 0) return OK;
    const needsQuery = request.isForProxy && sections.some((section) => section.needsQuery);
    const spellings = targetSpellings(request, needsQuery) ?? spellingsOf(request, written);
    for (const { matches, section } of sections) if (spellings.some((url) => matches(url))) request.enter(section);
    return OK;
  },
  // The upstream says what its answer is; a URL's extension does not.
  type: (request) => (request.filenameText?.startsWith(PREFIX) ? OK : DECLINED),
  handler: (request, settings) =>
    request.handler?.startsWith("proxy") || request.filenameText?.startsWith(PREFIX)
      ? handle(request, settings)
      : DECLINED,
});

export default proxy;
