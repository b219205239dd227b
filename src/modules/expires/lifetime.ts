import { type Arguments, type Origin, splitWords } from "../../api/index.js";
import { secondsInPeriod } from "../../api/period.js";
import { lowerCase } from "../../http/bytes.js";

export interface Lifetime {
  readonly isFromModification: boolean;
  readonly seconds: number;
  readonly origin: Origin;
}

function secondsOf(args: Arguments, code: string): number {
  if (/^[AM]/.test(code)) {
    const seconds = Number.parseInt(code.slice(1), 10);
    if (Number.isNaN(seconds)) args.warn(`"${code}" means 0 seconds, as in httpd; start it with a small letter`);
    return seconds || 0;
  }
  const [base = "", ...words] = splitWords(lowerCase(code));
  if (!/^[anm]/.test(base)) args.fail(`"${base}" is not access, now or modification`);
  return secondsInPeriod(args, words);
}

/** Reads "A3600", "M3600" or "access plus 1 hour 30 minutes". */
export function readLifetime(args: Arguments): Lifetime {
  const code = args.word();
  // RFC 9111 §1.2.2: a cache need not count any higher.
  const seconds = Math.min(secondsOf(args, code), 2 ** 31);
  return { isFromModification: /^[ \t]*m/i.test(code), seconds, origin: args.origin };
}
