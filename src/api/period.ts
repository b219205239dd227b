import type { Arguments } from "../config/arguments.js";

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

/** Adds up the words of "[plus] 2 weeks 3 days", which are in lower case. */
export function secondsInPeriod(args: Arguments, words: readonly string[]): number {
  let seconds = 0;
  for (let at = words[0]?.startsWith("p") ? 1 : 0; words[at]; at += 2) {
    const [count = "", unit = ""] = words.slice(at);
    if (!/^\d/.test(count)) args.fail(`"${count}" is not a number`);
    const [, unitSeconds] =
      UNITS.find(([start]) => unit.startsWith(start)) ??
      args.fail(`${count} must be followed by years, months, weeks, days, hours, minutes or seconds`);
    seconds += Number.parseInt(count, 10) * unitSeconds;
  }
  return seconds;
}
