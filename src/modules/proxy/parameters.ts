/** The key=value parameters of ProxyPass, BalancerMember and ProxySet. */

import { type Arguments, didYouMean } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import type { HealthTest } from "./health.js";

/** What httpd calls a worker's parameters. The pool's sizes hold for each child. */
export interface BackendOptions {
  readonly min?: number;
  readonly max?: number;
  readonly smax?: number;
  readonly ttlMs?: number;
  readonly addressTtlMs?: number;
  readonly acquireMs?: number;
  readonly timeoutMs?: number;
  readonly connectionTimeoutMs?: number;
  readonly keepalive?: boolean;
  readonly reuses?: boolean;
  readonly retryMs?: number;
  readonly upgrade?: string;
  readonly responseFieldBytes?: number;
  /** These two are for AJP. */
  readonly secret?: string;
  readonly ioBufferBytes?: number;
  readonly loadfactor?: number;
  readonly lbset?: number;
  readonly route?: string;
  readonly redirect?: string;
  /** Letters: D disabled, S stopped, I ignore errors, H hot standby, R hot spare, E in error, N draining. */
  readonly status?: string;
  readonly hcmethod?: string;
  readonly hcuri?: string;
  readonly hcexpr?: string;
  /** What `hcexpr` names. */
  readonly healthTest?: HealthTest;
  readonly hctemplate?: string;
  readonly hcintervalMs?: number;
  readonly hcpasses?: number;
  readonly hcfails?: number;
}

export interface BalancerOptions {
  readonly lbmethod?: string;
  readonly stickysession?: string;
  readonly stickysessionsep?: string;
  readonly scolonpathdelim?: boolean;
  readonly nofailover?: boolean;
  readonly maxattempts?: number;
  readonly timeoutMs?: number;
  readonly failonstatus?: readonly number[];
  readonly failontimeout?: boolean;
  readonly forcerecovery?: boolean;
  readonly nonce?: string;
}

/** Undefined for a value that is not understood. */
type Parse<Options> = (value: string) => Options | undefined;

const UNITS_MS: Record<string, number> = { ms: 1, s: 1000, mi: 60_000, h: 3_600_000 };

function field<Options, Key extends keyof Options>(
  key: Key,
  read: (value: string) => Options[Key] | undefined,
): Parse<Options> {
  return (value) => {
    const parsed = read(value);
    return parsed === undefined ? undefined : ({ [key]: parsed } as Options);
  };
}

const text = (value: string): string => value;
const count = (value: string): number | undefined => (/^\d{1,9}$/.test(value) ? Number(value) : undefined);
const flag = (value: string): boolean | undefined => ({ on: true, off: false })[lowerCase(value)];

const duration = (usualUnit: string) => (value: string) => {
  const [, number, unit = usualUnit] = /^(\d+)(ms|s|mi|h)?$/.exec(lowerCase(value)) ?? [];
  return number === undefined ? undefined : Number(number) * (UNITS_MS[unit] ?? 0);
};

function statusLetters(value: string): string | undefined {
  if (!/^[-+DSIHREN]+$/i.test(value)) return undefined;
  const letters = new Set<string>();
  for (const [, sign, run = ""] of value.toUpperCase().matchAll(/([-+]?)([A-Z]+)/g)) {
    for (const letter of run) letters[sign === "-" ? "delete" : "add"](letter);
  }
  return [...letters].join("");
}

/** Tuning of httpd's own buffers and probes. Pinion sends on whatever it has, and retries on a stale connection. */
const meaningless = (): object => ({});

export const BACKEND_PARAMETERS: Record<string, Parse<BackendOptions>> = {
  min: field("min", count),
  max: field("max", count),
  smax: field("smax", count),
  ttl: field("ttlMs", duration("s")),
  addressttl: field("addressTtlMs", duration("s")),
  acquire: field("acquireMs", duration("ms")),
  timeout: field("timeoutMs", duration("s")),
  connectiontimeout: field("connectionTimeoutMs", duration("s")),
  keepalive: field("keepalive", flag),
  enablereuse: field("reuses", flag),
  disablereuse: field("reuses", (value) => (flag(value) === undefined ? undefined : !flag(value))),
  retry: field("retryMs", duration("s")),
  upgrade: field("upgrade", lowerCase),
  responsefieldsize: field("responseFieldBytes", count),
  secret: field("secret", text),
  iobuffersize: field("ioBufferBytes", count),
  loadfactor: field("loadfactor", (value) => (Number(value) >= 1 && Number(value) <= 100 ? Number(value) : undefined)),
  lbset: field("lbset", count),
  route: field("route", text),
  redirect: field("redirect", text),
  status: field("status", statusLetters),
  hcmethod: field("hcmethod", (value) => /^(NONE|TCP|(OPTIONS|HEAD|GET)(11)?)$/.exec(value.toUpperCase())?.[0]),
  hcuri: field("hcuri", text),
  hcexpr: field("hcexpr", text),
  hctemplate: field("hctemplate", text),
  hcinterval: field("hcintervalMs", (value) => duration("s")(value) || undefined),
  hcpasses: field("hcpasses", count),
  hcfails: field("hcfails", count),
  flushpackets: meaningless,
  flushwait: meaningless,
  receivebuffersize: meaningless,
  ping: meaningless,
};

export const BALANCER_PARAMETERS: Record<string, Parse<BalancerOptions>> = {
  lbmethod: field("lbmethod", lowerCase),
  stickysession: field("stickysession", text),
  stickysessionsep: field("stickysessionsep", (value) => /^(.|off)$/i.exec(value)?.[0]),
  scolonpathdelim: field("scolonpathdelim", flag),
  nofailover: field("nofailover", flag),
  maxattempts: field("maxattempts", count),
  timeout: field("timeoutMs", duration("s")),
  failonstatus: field("failonstatus", (value) =>
    /^\d{3}( *, *\d{3})*$/.test(value) ? value.split(",").map(Number) : undefined,
  ),
  failontimeout: field("failontimeout", flag),
  forcerecovery: field("forcerecovery", flag),
  nonce: field("nonce", (value) => value || undefined),
  // Room for members that balancer-manager adds, which it refuses to do.
  growth: meaningless,
};

export function readParameters<Options extends object>(
  args: Arguments,
  words: readonly string[],
  table: Record<string, Parse<Options>>,
): Options {
  const options = {} as Options;
  for (const word of words) {
    const [, written = "", value = ""] =
      /^([^=]+)=(.*)$/s.exec(word) ?? args.fail(`"${word}" is not of the form key=value`);
    const key = lowerCase(written);
    if (!Object.hasOwn(table, key))
      args.fail(`unknown parameter "${written}"${didYouMean(key, Object.keys(table)).replace("?", "")}`);
    Object.assign(options, table[key]?.(value) ?? args.fail(`"${value}" is not a valid value for ${key}`));
  }
  return options;
}
