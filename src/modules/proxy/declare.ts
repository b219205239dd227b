/** Directives in any section can declare or tune the server's backends and balancers. */
import type { Arguments, Module } from "../../api/index.js";
import { type Address, parseAddress, withSocket } from "./address.js";
import { PROXY_SCHEMES } from "./forward.js";
import { resolveHealth } from "./health.js";
import { LB_METHODS, memberOf } from "./members.js";
import { BACKEND_PARAMETERS, BALANCER_PARAMETERS, type BackendOptions, readParameters } from "./parameters.js";
import type { Backend, Balancer, ProxySettings } from "./settings.js";

/** Those of modules that httpd has and Pinion lacks. */
const ABSENT_SCHEMES = ["h2", "h2c", "ftp", "fd"];

/** As in httpd, a user and password in an upstream's URL are not sent, and an empty port is the usual one. */
export function tidyUrl(args: Arguments, url: string): string {
  const bare = url.replace(/^((?:unix:[^|]*\|)?[a-z0-9+.-]+:\/\/)[^/?#$]*@/i, "$1");
  if (bare !== url) args.warn(`the user in ${bare} is not sent; use RequestHeader set Authorization`);
  return bare.replace(/^([^/]*\/\/[^/]*):0?(?=\/|$)/, "$1");
}

export function readAddress(args: Arguments, text: string): Address {
  const address =
    parseAddress(tidyUrl(args, text)) ?? args.fail(`"${text}" is not a URL such as http://host:port/path`);
  if (ABSENT_SCHEMES.includes(address.scheme)) args.fail(`${address.scheme}:// is not supported`);
  // httpd finds this out only when a request comes, so files that have such a line unused do start.
  if (!args.catalog.extensions(PROXY_SCHEMES).has(address.scheme))
    args.warn(`no loaded module serves ${address.scheme}://`);
  if (address.socketPath === undefined && address.host.includes("{"))
    args.warn(`nothing replaces the variable in ${address.url}, so no such host will be found`);
  return address.socketPath === undefined ? address : { ...address, socketPath: args.resolve(address.socketPath) };
}

export const mergeBackends = (
  first: ProxySettings["backends"],
  second: ProxySettings["backends"],
): ProxySettings["backends"] =>
  new Map([
    ...first,
    ...[...second].map(
      ([id, backend]) => [id, { ...backend, options: { ...first.get(id)?.options, ...backend.options } }] as const,
    ),
  ]);

export function mergeBalancers(
  first: ProxySettings["balancers"],
  second: ProxySettings["balancers"],
): ProxySettings["balancers"] {
  const merged = new Map(first);
  for (const [name, later] of second) {
    const { members = [], options } = first.get(name) ?? {};
    const replaced = new Set(later.members.map(({ id }) => id));
    const others = members.filter(({ id }) => !replaced.has(id));
    merged.set(name, { name, members: [...others, ...later.members], options: { ...options, ...later.options } });
  }
  return merged;
}

function addBalancer(args: Arguments, module: Module<ProxySettings>, balancer: Balancer): void {
  args.place.server?.add(module, { balancers: new Map([[balancer.name, balancer]]) });
}

function readOptions(args: Arguments, { scheme }: Address, words: readonly string[]): BackendOptions {
  const options = resolveHealth(args, readParameters(args, words, BACKEND_PARAMETERS));
  const { hcmethod = "NONE" } = options;
  const fits = hcmethod === "CPING" ? scheme === "ajp" : /^(http|ws)s?$/.test(scheme);
  if (fits || hcmethod === "NONE" || hcmethod === "TCP") return options;
  args.warn(`${scheme}:// cannot answer hcmethod=${hcmethod}, so it is checked with hcmethod=TCP`);
  return { ...options, hcmethod: "TCP" };
}

/** Declares the backend or balancer at a URL, with the key=value `words`. */
export function declare(args: Arguments, module: Module<ProxySettings>, url: string, words: readonly string[]): void {
  const address = readAddress(args, url);
  if (address.scheme === "balancer") {
    const options = readParameters(args, words, BALANCER_PARAMETERS);
    if (words.length > 0) args.catalog.extension(PROXY_SCHEMES, "balancer");
    if (options.lbmethod !== undefined) args.catalog.extension(LB_METHODS, options.lbmethod);
    return addBalancer(args, module, { name: `balancer://${address.host}`, members: [], options });
  }
  const backend: Backend = { id: withSocket(address), address, options: readOptions(args, address, words) };
  if (backend.options.hcmethod) args.warn("only the members of a balancer get health checks");
  args.place.server?.add(module, { backends: new Map([[withSocket(address), backend]]) });
}

export function declareMember(args: Arguments, module: Module<ProxySettings>): void {
  const words = args.rest();
  const urls = words.filter((word) => !word.includes("="));
  if (args.place.section === "Proxy") urls.unshift(args.place.path ?? "");
  const [balancerUrl = "", memberUrl = args.fail("an argument is missing"), extra] = urls;
  if (extra !== undefined) args.fail(`"${extra}" is not of the form key=value`);
  const balancer = readAddress(args, balancerUrl);
  if (balancer.scheme !== "balancer") args.fail(`"${balancer.url}" is not a balancer:// URL`);
  const address = readAddress(args, memberUrl);
  if (address.scheme === "balancer") args.warn(`as in httpd, ${address.url} serves nothing as a member of a balancer`);
  const name = `balancer://${balancer.host}`;
  const parameters = words.filter((word) => word.includes("="));
  const member = memberOf(name, address, readOptions(args, address, parameters));
  addBalancer(args, module, { name, members: [member], options: {} });
}
