/** The fields of balancer-manager's forms, under httpd's names. */
import {
  type BalancerSettings,
  type BalancerState,
  type Member,
  type MemberSettings,
  type Request,
  STATUS_LETTERS,
} from "../../api/index.js";
import { LB_METHODS } from "../proxy/api.js";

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

/** Checks every field before it changes anything. Returns the reason for a refusal. */
export function applyChanges(
  request: Request,
  form: Form,
  balancer: BalancerState,
  member: Member | undefined,
): [status: number, why: string] | undefined {
  const all: Changes[] = [];
  for (const [key, value] of form) {
    if (!isChange(key) || key === "b_wyes" || (key === "b_nwrkr" && value === "")) continue;
    if (key === "b_nwrkr") return [501, "a member is added by BalancerMember and a graceful restart"];
    if (/^w_h[eifmpu]$/.test(key)) return [501, `${key}: health checks are changed in the configuration`];
    if (key.startsWith("w_") && !member) return [400, "w= names no member of the balancer"];
    const field = FIELDS.get(key);
    const changes = field?.(value, request);
    if (!changes)
      return [400, field ? `the value of ${key} is not valid` : `${encodeURIComponent(key)} is not a known field`];
    all.push(changes);
  }
  const hasRoom =
    balancer.tunable.change(Object.assign({}, ...all.map((changes) => changes.balancer))) &&
    member?.tunable.change(Object.assign({}, ...all.map((changes) => changes.member))) !== false;
  if (!hasRoom) return [507, "there is no room for more names until the next restart"];
  for (const { failsChecks } of all) if (member && failsChecks !== undefined) member.failsChecks = failsChecks;
  return undefined;
}
