/** From a balancer's configuration to the rules that the listener follows. */
import {
  type BalancerRules,
  ExtensionPoint,
  type LbMethod,
  type MemberRules,
  STATUS_LETTERS,
  type StatusLetter,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { DEFAULT_RETRY_MS, recordOf } from "./forward.js";
import type { Backend, Balancer } from "./settings.js";

export const LB_METHODS = new ExtensionPoint<LbMethod>("lbmethod");

export function memberRulesOf(backend: Backend): MemberRules {
  const { retryMs = DEFAULT_RETRY_MS, loadfactor = 1, lbset = 0, route = "", redirect = "", status } = backend.options;
  const letters = Object.fromEntries(STATUS_LETTERS.map((letter) => [letter, status?.includes(letter) ? 1 : 0]));
  return {
    record: recordOf(backend),
    url: backend.address.url,
    retryMs,
    settings: {
      ...(letters as Record<StatusLetter, number>),
      weight: Math.round(loadfactor * 100),
      lbset,
      route,
      redirect,
    },
  };
}

export function balancerRulesOf({ name, members, options }: Balancer): BalancerRules {
  const { stickysessionsep = "." } = options;
  return {
    name,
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
