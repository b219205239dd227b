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
  readonly pingMs?: number;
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
  /** Letters: D disabled, S stopped, I ignore errors, H hot standby, R hot spare, N draining, C failing its checks. */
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
  /** How many members balancer-manager may add. */
  readonly growth?: number;
}

/** Undefined for a value that is not understood. `warn` is told how one is read that is only partly a number. */
type Parse<Value> = (value: string, warn: (reading: number) => void) => Value | undefined;

const UNITS_MS: Record<string, number> = { ms: 1, s: 1000, mi: 60_000, h: 3_600_000 };

function field<Options, Key extends keyof Options>(key: Key, read: Parse<Options[Key]>): Parse<Options> {
  return (value, warn) => {
    const parsed = read(value, warn);
    return parsed === undefined ? undefined : ({ [key]: parsed } as Options);
  };
}

const text = (value: string): string => value;
const flag = (value: string): boolean | undefined => ({ on: true, off: false })[lowerCase(value)];

/** As httpd reads a number: its leading digits, or 0. */
const count: Parse<number> = (value, warn) => {
  const number = Number.parseInt(value, 10) || 0;
  if (!/^[-+]?\d+$/.test(value)) warn(number);
  return number >= 0 ? Math.min(number, 2 ** 31 - 1) : undefined;
};

/** As in httpd, a unit is known by its first letters. */
const duration =
  (usualUnit: string): Parse<number> =>
  (value) => {
    const [, number, unit = usualUnit] = /^\+?(\d+)(?:(ms|s|mi|h)|$)/.exec(lowerCase(value)) ?? [];
    return number === undefined ? undefined : Number(number) * (UNITS_MS[unit] ?? 0);
  };

/** httpd knows no units for these, and takes the leading digits. */
const seconds =
  (least: number): Parse<number> =>
  (value, warn) => {
    const exactMs = duration("s")(value, warn);
    const number = exactMs === undefined ? count(value, warn) : undefined;
    return number !== undefined && number >= least ? number * 1000 : exactMs;
  };

function loadfactor(value: string): number | undefined {
  const factor = Number.parseFloat(value);
  return factor >= 1 && factor <= 100 ? factor : undefined;
}

function statusLetters(value: string): string | undefined {
  if (!/^[-+DSIHRENCUOGF]*$/i.test(value)) return undefined;
  const letters = new Set<string>();
  // A member that is "shutting down" is as much out of use as one that is stopped.
  for (const [, sign, run = ""] of value
    .toUpperCase()
    .replaceAll("U", "S")
    .matchAll(/([-+]?)([A-Z]+)/g)) {
    for (const letter of run) letters[sign === "-" ? "delete" : "add"](letter);
  }
  return [...letters].join("");
}

function statuses(value: string): number[] | undefined {
  const all = (value.match(/[^, ]+/g) ?? []).map((word) => Number.parseInt(word, 10));
  return all.every((status) => status >= 100 && status < 600) ? all : undefined;
}

/** Tuning of httpd's own buffers. Pinion sends on whatever it has. */
const meaningless = (): object => ({});

export const BACKEND_PARAMETERS: Record<string, Parse<BackendOptions>> = {
  min: field("min", count),
  max: field("max", count),
  smax: field("smax", count),
  ttl: field("ttlMs", seconds(1)),
  addressttl: field("addressTtlMs", (value, warn) =>
    value === "-1" ? Number.MAX_SAFE_INTEGER : duration("s")(value, warn),
  ),
  acquire: field("acquireMs", duration("ms")),
  timeout: field("timeoutMs", seconds(1)),
  ping: field("pingMs", duration("s")),
  connectiontimeout: field("connectionTimeoutMs", duration("s")),
  keepalive: field("keepalive", flag),
  enablereuse: field("reuses", flag),
  disablereuse: field("reuses", (value) => (flag(value) === undefined ? undefined : !flag(value))),
  retry: field("retryMs", seconds(0)),
  upgrade: field("upgrade", lowerCase),
  responsefieldsize: field("responseFieldBytes", count),
  secret: field("secret", text),
  iobuffersize: field("ioBufferBytes", count),
  loadfactor: field("loadfactor", loadfactor),
  lbset: field("lbset", count),
  route: field("route", text),
  redirect: field("redirect", text),
  status: field("status", statusLetters),
  hcmethod: field("hcmethod", (value) => /^(NONE|TCP|CPING|(OPTIONS|HEAD|GET)(11)?)$/.exec(value.toUpperCase())?.[0]),
  hcuri: field("hcuri", text),
  hcexpr: field("hcexpr", text),
  hctemplate: field("hctemplate", text),
  hcinterval: field("hcintervalMs", (value, warn) => duration("s")(value, warn) || undefined),
  hcpasses: field("hcpasses", count),
  hcfails: field("hcfails", count),
  flushpackets: meaningless,
  flushwait: meaningless,
  receivebuffersize: meaningless,
  flusher: meaningless,
};

export const BALANCER_PARAMETERS: Record<string, Parse<BalancerOptions>> = {
  lbmethod: field("lbmethod", lowerCase),
  stickysession: field("stickysession", text),
  stickysessionsep: field("stickysessionsep", (value) => /^(.|off)$/i.exec(value)?.[0]),
  scolonpathdelim: field("scolonpathdelim", flag),
  nofailover: field("nofailover", flag),
  maxattempts: field("maxattempts", count),
  timeout: field("timeoutMs", seconds(1)),
  failonstatus: field("failonstatus", statuses),
  failontimeout: field("failontimeout", flag),
  forcerecovery: field("forcerecovery", flag),
  nonce: field("nonce", (value) => value || "None"),
  growth: field("growth", count),
};

/** A directive's argument, read as a parameter of the same kind is. */
function readAs(args: Arguments, parse: Parse<number>): number {
  const word = args.word();
  const warn = (reading: number): void => args.warn(`"${word}" is read as ${reading}`);
  return parse(word, warn) ?? args.fail(`"${word}" is not a valid number`);
}

export const readCount = (args: Arguments): number => readAs(args, count);
export const readSecondsMs = (args: Arguments): number => readAs(args, seconds(1));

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
    const parsed = table[key]?.(value, (reading) => args.warn(`${word} is read as ${key}=${reading}`));
    Object.assign(options, parsed ?? args.fail(`"${value}" is not a valid value for ${key}`));
  }
  return options;
}
