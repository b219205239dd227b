/** The fields of balancer-manager's forms, under httpd's names. */
import { type BalancerSettings, type MemberSettings, type Request, STATUS_LETTERS } from "../../api/index.js";
import { LB_METHODS, PROXY_SCHEMES, parseAddress, withSocket } from "../proxy/api.js";
import type { Shown } from "./manager-page.js";

export type Form = ReadonlyMap<string, string>;

interface Changes {
  readonly member?: Partial<MemberSettings>;
  readonly balancer?: Partial<BalancerSettings>;
  readonly failsChecks?: boolean;
}

/** Undefined for a value that is not understood. */
type Field = (value: string, request: Request) => Changes | undefined;

const whole =
  (max: number, use: (value: number) => Changes): Field =>
  (value) =>
    /^\d+$/.test(value) && Number(value) <= max ? use(Number(value)) : undefined;

const text =
  (use: (value: string) => Changes): Field =>
  (value) =>
    /^[ -~]{0,95}$/.test(value) ? use(value) : undefined;

const FIELDS = new Map<string, Field>([
  [
    "w_lf",
    (value) =>
      Number(value) >= 1 && Number(value) <= 100 ? { member: { weight: Math.round(Number(value) * 100) } } : undefined,
  ],
  ["w_ls", whole(99, (lbset) => ({ member: { lbset } }))],
  ["w_wr", text((route) => ({ member: { route } }))],
  ["w_rr", text((redirect) => ({ member: { redirect } }))],
  ...STATUS_LETTERS.map(
    (letter) => [`w_status_${letter}`, whole(1, (flag) => ({ member: { [letter]: flag } }))] as const,
  ),
  ["w_status_C", whole(1, (flag) => ({ failsChecks: flag === 1 }))],
  [
    "b_lbm",
    (value, request) => {
      const lbmethod = request.exchange.engine.configuration.catalog.extensions(LB_METHODS).get(value);
      return lbmethod && { balancer: { lbmethod } };
    },
  ],
  ["b_tmo", whole(7200, (seconds) => ({ balancer: { timeoutMs: seconds * 1000 } }))],
  ["b_max", whole(99, (maxattempts) => ({ balancer: { maxattempts } }))],
  ["b_sforce", whole(1, (nofailover) => ({ balancer: { nofailover } }))],
  // As in httpd, "-" removes the name, and an empty field leaves it.
  ["b_ss", text((name) => (name === "" ? {} : { balancer: { stickysession: name === "-" ? "" : name } }))],
]);

const isChange = (key: string): boolean => /^[wb]_/.test(key);

export const asksForChange = (form: Form): boolean => [...form.keys()].some(isChange);

/** Why a URL cannot become a member. */
function objectionTo(request: Request, url: string, { state: { rules }, names }: Shown): string | undefined {
  const address = /^[!-~]{1,255}$/.test(url) ? parseAddress(url) : undefined;
  const schemes = request.exchange.engine.configuration.catalog.extensions(PROXY_SCHEMES);
  if (!address || address.scheme === "balancer" || !schemes.has(address.scheme))
    return "b_nwrkr is not a URL that a loaded module serves";
  if (names.includes(withSocket(address))) return "the balancer has that member already";
  return rules.addedCount < rules.growth ? undefined : `growth=${rules.growth} leaves no room for another member`;
}

/** Checks every field before it changes anything. Returns the reason for a refusal. */
export function applyChanges(request: Request, form: Form, shown: Shown): [status: number, why: string] | undefined {
  const balancer = shown.state;
  const member = balancer.members[shown.names.indexOf(form.get("w") ?? "")];
  // As in httpd, a new member must be confirmed.
  const newUrl = form.get("b_wyes") === "1" ? form.get("b_nwrkr") : undefined;
  const objection = newUrl ? objectionTo(request, newUrl, shown) : undefined;
  if (objection) return [400, `AH10164: ${objection}`];
  const all: Changes[] = [];
  for (const [key, value] of form) {
    if (!isChange(key) || key === "b_wyes" || key === "b_nwrkr") continue;
    if (/^w_h[eifmpu]$/.test(key)) return [501, `${key}: health checks are changed in the configuration`];
    if (key.startsWith("w_") && !member) return [400, "w= names no member of the balancer"];
    const field = FIELDS.get(key);
    const changes = field?.(value, request);
    if (!changes)
      return [400, field ? `the value of ${key} is not valid` : `${encodeURIComponent(key)} is not a known field`];
    all.push(changes);
  }
  const hasRoom =
    (!newUrl || balancer.added?.add(newUrl, balancer.rules.growth)) &&
    balancer.tunable.change(Object.assign({}, ...all.map((changes) => changes.balancer))) &&
    member?.tunable.change(Object.assign({}, ...all.map((changes) => changes.member))) !== false;
  if (!hasRoom) return [507, "there is no room for more names"];
  for (const { failsChecks } of all) if (member && failsChecks !== undefined) member.failsChecks = failsChecks;
  return undefined;
}
