/** From a balancer's configuration to the rules that the listener follows. */
import {
  AddedMembers,
  type BalancerRules,
  ExtensionPoint,
  type LbMethod,
  type MemberRules,
  type Request,
  STATUS_LETTERS,
  type StatusLetter,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { type Address, parseAddress, withSocket } from "./address.js";
import type { BackendOptions } from "./parameters.js";
import type { Backend, Balancer, ProxySettings } from "./settings.js";
import { DEFAULT_RETRY_MS, recordOf } from "./upstream.js";

export const LB_METHODS = new ExtensionPoint<LbMethod>("lbmethod");

export function memberRulesOf(backend: Backend): MemberRules {
  const { retryMs = DEFAULT_RETRY_MS, loadfactor = 1, lbset = 0, route = "", redirect = "", status } = backend.options;
  const letters = Object.fromEntries(STATUS_LETTERS.map((letter) => [letter, status?.includes(letter) ? 1 : 0]));
  return {
    record: recordOf(backend),
    url: backend.address.url,
    retryMs,
    startsFailed: status?.includes("C") === true,
    settings: {
      ...(letters as Record<StatusLetter, number>),
      weight: Math.round(loadfactor * 100),
      lbset,
      route,
      redirect,
    },
  };
}

export const memberOf = (balancerName: string, address: Address, options: BackendOptions): Backend => ({
  id: `${balancerName} ${withSocket(address)}`,
  address,
  options,
});

/** Virtual hosts may give one name to different balancers. */
const idOf = ({ name, members, addedCount = 0 }: Balancer): string =>
  [name, ...members.slice(0, members.length - addedCount).map(recordOf)].join(" ");

const grown = new WeakMap<Balancer, Balancer>();

/** A configured balancer, with the members that balancer-manager has added. As in httpd, those start disabled. */
export function withAddedMembers({ exchange }: Request, balancer: Balancer): Balancer {
  if (!balancer.options.growth) return balancer;
  const added = new AddedMembers(exchange.engine.cells, idOf(balancer));
  const known = grown.get(balancer) ?? balancer;
  if ((known.addedCount ?? 0) === added.count) return known;
  const members = added.urls.map((url) => memberOf(balancer.name, parseAddress(url) as Address, { status: "D" }));
  const now = { ...balancer, members: [...balancer.members, ...members], addedCount: members.length };
  grown.set(balancer, now);
  return now;
}

/** The balancer that a balancer:// URL names. */
export function balancerAt(request: Request, { host }: Address, { balancers }: ProxySettings): Balancer | undefined {
  const balancer = balancers.get(`balancer://${host}`);
  return balancer && withAddedMembers(request, balancer);
}

export function balancerRulesOf(balancer: Balancer): BalancerRules {
  const { name, members, options, addedCount = 0 } = balancer;
  const { stickysessionsep = ".", growth = 0 } = options;
  return {
    id: idOf(balancer),
    name,
    growth,
    addedCount,
    members: members.map(memberRulesOf),
    settings: {
      lbmethod: (options.lbmethod ?? "byrequests") as LbMethod,
      timeoutMs: options.timeoutMs ?? 0,
      maxattempts: options.maxattempts ?? Math.max(0, members.length - 1),
      nofailover: options.nofailover ? 1 : 0,
      stickysession: options.stickysession ?? "",
    },
    routeSeparator: lowerCase(stickysessionsep) === "off" ? "" : stickysessionsep,
    scolonpathdelim: options.scolonpathdelim ?? false,
    failonstatus: options.failonstatus ?? [],
    failontimeout: options.failontimeout ?? false,
    forcerecovery: options.forcerecovery ?? true,
  };
}
