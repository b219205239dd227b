/** A time zone as POSIX spells it in TZ, such as "CET-1CEST,M3.5.0,M10.5.0/3" (RFC 9636 §3.3). */

export interface LocalTimeType {
  /** East of Greenwich. */
  readonly offsetSeconds: number;
  readonly name: string;
}

/** Takes seconds since the epoch. */
export type TimeZone = (second: number) => LocalTimeType;

const DAY_SECONDS = 86_400;
const NAME = String.raw`([A-Za-z]{3,}|<[\w+-]+>)`;
const CLOCK = String.raw`([+-]?\d+(?::\d+){0,2})`;
const CHANGE = String.raw`,(J?\d+|M\d+\.\d\.\d)(?:/${CLOCK})?`;
const RULE = `^${NAME}${CLOCK}(?:${NAME}${CLOCK}?(?:${CHANGE}${CHANGE})?)?$`;

function secondsOf(clock: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock.split(":").map((part) => Math.abs(Number(part)));
  return (clock.startsWith("-") ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds);
}

/** The day on which the clocks change, counted from the epoch. */
function dayOf(date: string, year: number): number {
  const dayAt = (month: number, day: number): number => Date.UTC(year, month - 1, day) / 1000 / DAY_SECONDS;
  if (/^\d/.test(date)) return dayAt(1, Number(date) + 1);
  const [number = 0, week = 0, weekday = 0] = date.slice(1).split(".").map(Number);
  // This form never counts 29 February.
  if (date.startsWith("J")) return number < 60 ? dayAt(1, number) : dayAt(3, number - 59);
  const first = dayAt(number, 1);
  // The epoch was a Thursday.
  const day = first + ((((weekday - first - 4) % 7) + 7) % 7) + 7 * (week - 1);
  return day < dayAt(number + 1, 1) ? day : day - 7;
}

const typeOf = (name: string, offsetSeconds: number): LocalTimeType => ({
  offsetSeconds,
  name: name.replace(/[<>]/g, ""),
});

/** Undefined if the text is no rule. Summer time without dates follows those of the United States, as in glibc. */
export function parseZoneRule(text: string): TimeZone | undefined {
  const match = new RegExp(RULE).exec(text);
  if (!match) return undefined;
  const [, name = "", west = "", summerName, summerWest, ...changes] = match;
  const [startDate = "M3.2.0", startClock = "2", endDate = "M11.1.0", endClock = "2"] = changes;
  const standard = typeOf(name, -secondsOf(west));
  if (summerName === undefined) return () => standard;
  const summer = typeOf(summerName, summerWest ? -secondsOf(summerWest) : standard.offsetSeconds + 3600);
  return (second) => {
    const year = new Date((second + standard.offsetSeconds) * 1000).getUTCFullYear();
    const start = dayOf(startDate, year) * DAY_SECONDS + secondsOf(startClock) - standard.offsetSeconds;
    const end = dayOf(endDate, year) * DAY_SECONDS + secondsOf(endClock) - summer.offsetSeconds;
    const isSummer = start < end ? second >= start && second < end : second >= start || second < end;
    return isSummer ? summer : standard;
  };
}
