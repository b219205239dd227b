/** Directives in any section can declare or tune the server's backends and balancers. */
import type { Arguments, Module } from "../../api/index.js";
import { type Address, parseAddress } from "./address.js";
import { PROXY_SCHEMES } from "./forward.js";
import { resolveHealth } from "./health.js";
import { LB_METHODS } from "./members.js";
import { BACKEND_PARAMETERS, BALANCER_PARAMETERS, type BackendOptions, readParameters } from "./parameters.js";
import type { Backend, Balancer, ProxySettings } from "./settings.js";

const KNOWN_SCHEMES = ["http", "https", "ws", "wss", "fcgi", "scgi", "uwsgi", "ajp", "balancer"];

export function readAddress(args: Arguments, text: string): Address {
  const address = parseAddress(text) ?? args.fail(`"${text}" is not a URL such as http://host:port/path`);
  if (!KNOWN_SCHEMES.includes(address.scheme)) args.fail(`${address.scheme}:// is not supported`);
  // httpd finds this out only when a request comes, so files that have such a line unused do start.
  if (!args.catalog.extensions(PROXY_SCHEMES).has(address.scheme))
    args.warn(`no loaded module serves ${address.scheme}://`);
  return address.socketPath === undefined ? address : { ...address, socketPath: args.resolve(address.socketPath) };
}

const idOf = ({ socketPath, url }: Address): string => (socketPath === undefined ? url : `unix:${socketPath}|${url}`);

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
  if (!/^(http|ws)s?$/.test(scheme) && !["NONE", "TCP"].includes(options.hcmethod ?? "NONE"))
    args.fail(`${scheme}:// can be checked only with hcmethod=TCP`);
  return options;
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
  const backend: Backend = { id: idOf(address), address, options: readOptions(args, address, words) };
  if (backend.options.hcmethod) args.warn("only the members of a balancer get health checks");
  args.place.server?.add(module, { backends: new Map([[idOf(address), backend]]) });
}

export function declareMember(args: Arguments, module: Module<ProxySettings>): void {
  const inSection = args.place.section === "Proxy" ? args.place.path : undefined;
  const balancer = readAddress(args, inSection ?? args.word());
  if (balancer.scheme !== "balancer") args.fail(`"${balancer.url}" is not a balancer:// URL`);
  const address = readAddress(args, args.word());
  if (address.scheme === "balancer") args.fail("a member cannot be a balancer");
  const name = `balancer://${balancer.host}`;
  const member = {
    id: `${name} ${idOf(address)}`,
    address,
    options: readOptions(args, address, args.rest()),
  };
  addBalancer(args, module, { name, members: [member], options: {} });
}
