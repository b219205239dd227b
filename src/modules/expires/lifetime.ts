import { type Arguments, type Origin, splitWords } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

export interface Lifetime {
  readonly isFromModification: boolean;
  readonly seconds: number;
  readonly origin: Origin;
}

const DAY_SECONDS = 86_400;

/** httpd knows each word by its first letters. */
const UNITS = Object.entries({
  y: 365 * DAY_SECONDS,
  mo: 30 * DAY_SECONDS,
  w: 7 * DAY_SECONDS,
  d: DAY_SECONDS,
  h: 3600,
  mi: 60,
  s: 1,
});

function sumOf(args: Arguments, words: readonly string[]): number {
  let seconds = 0;
  for (let at = 0; at < words.length; at += 2) {
    const [count = "", unit = ""] = words.slice(at);
    if (!/^\d/.test(count)) args.fail(`"${count}" is not a number`);
    const [, unitSeconds] =
      UNITS.find(([start]) => unit.startsWith(start)) ??
      args.fail(`${count} must be followed by years, months, weeks, days, hours, minutes or seconds`);
    seconds += Number.parseInt(count, 10) * unitSeconds;
  }
  return seconds;
}

function secondsOf(args: Arguments, code: string): number {
  if (/^[AM]/.test(code)) {
    const seconds = Number.parseInt(code.slice(1), 10);
    if (Number.isNaN(seconds)) args.warn(`"${code}" means 0 seconds, as in httpd; start it with a small letter`);
    return seconds || 0;
  }
  const [base = "", ...words] = splitWords(lowerCase(code));
  if (!/^[anm]/.test(base)) args.fail(`"${base}" is not access, now or modification`);
  return sumOf(args, words[0]?.startsWith("p") ? words.slice(1) : words);
}

/** Reads "A3600", "M3600" or "access plus 1 hour 30 minutes". */
export function readLifetime(args: Arguments): Lifetime {
  const code = args.word();
  // RFC 9111 §1.2.2: a cache need not count any higher.
  const seconds = Math.min(secondsOf(args, code), 2 ** 31);
  return { isFromModification: /^[ \t]*m/i.test(code), seconds, origin: args.origin };
}
