/** strftime(3) in the C locale, with glibc's flags and widths. */
import type { LocalTimeType } from "../system/zone-rule.js";

interface Moment extends LocalTimeType {
  readonly second: number;
  /** Its UTC fields are the local ones. */
  readonly date: Date;
}

const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");
const DAY_MS = 86_400_000;

const yearDay = (date: Date): number => Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0)) / DAY_MS);
const sinceMonday = (date: Date): number => (date.getUTCDay() + 6) % 7;
/** An ISO 8601 week belongs to the year of its Thursday. */
const thursday = (date: Date): Date => new Date(date.getTime() + (3 - sinceMonday(date)) * DAY_MS);
const hour12 = (date: Date): number => date.getUTCHours() % 12 || 12;

const NUMBERS: Record<string, readonly [value: (date: Date) => number, digits: number, pad?: "_"]> = {
  C: [(date) => Math.floor(date.getUTCFullYear() / 100), 2],
  d: [(date) => date.getUTCDate(), 2],
  e: [(date) => date.getUTCDate(), 2, "_"],
  g: [(date) => thursday(date).getUTCFullYear() % 100, 2],
  G: [(date) => thursday(date).getUTCFullYear(), 1],
  H: [(date) => date.getUTCHours(), 2],
  I: [hour12, 2],
  j: [(date) => yearDay(date) + 1, 3],
  k: [(date) => date.getUTCHours(), 2, "_"],
  l: [hour12, 2, "_"],
  m: [(date) => date.getUTCMonth() + 1, 2],
  M: [(date) => date.getUTCMinutes(), 2],
  S: [(date) => date.getUTCSeconds(), 2],
  u: [(date) => sinceMonday(date) + 1, 1],
  U: [(date) => Math.floor((yearDay(date) + 7 - date.getUTCDay()) / 7), 2],
  V: [(date) => Math.floor(yearDay(thursday(date)) / 7) + 1, 2],
  w: [(date) => date.getUTCDay(), 1],
  W: [(date) => Math.floor((yearDay(date) + 7 - sinceMonday(date)) / 7), 2],
  y: [(date) => date.getUTCFullYear() % 100, 2],
  Y: [(date) => date.getUTCFullYear(), 1],
};

const shortMonth = ({ date }: Moment): string | undefined => MONTHS[date.getUTCMonth()]?.slice(0, 3);
const halfOfDay = ({ date }: Moment): string => (date.getUTCHours() < 12 ? "AM" : "PM");
const like = (format: string) => (moment: Moment) => fill(format, moment);

const TEXTS: Record<string, (moment: Moment) => string | undefined> = {
  a: ({ date }) => DAYS[date.getUTCDay()]?.slice(0, 3),
  A: ({ date }) => DAYS[date.getUTCDay()],
  b: shortMonth,
  B: ({ date }) => MONTHS[date.getUTCMonth()],
  c: like("%a %b %e %T %Y"),
  D: like("%m/%d/%y"),
  F: like("%Y-%m-%d"),
  h: shortMonth,
  n: () => "\n",
  p: halfOfDay,
  P: halfOfDay,
  r: like("%I:%M:%S %p"),
  R: like("%H:%M"),
  s: ({ second }) => String(second),
  t: () => "\t",
  T: like("%H:%M:%S"),
  x: like("%D"),
  X: like("%T"),
  Z: ({ name }) => name,
  "%": () => "%",
};

/** The conversions that take E, and those that take O. In the C locale neither changes anything. */
const MODIFIED: Record<string, string> = { E: "cCnpPrRstTuxXyYzZ%", O: "bBCdegGhHIjklmMnpPrRsStTuUVwWyzZ%" };
const CONVERSION = /%([-_0^#]*)(\d*)([EO]?)(.?)/gs;
/** httpd's buffer holds no more. */
const MAX_WIDTH = 8192;

function padNumber(value: number, digits: number, width: number, pad: string): string {
  if (pad === "-") return String(value).padStart(width);
  return String(value).padStart(Math.max(digits, width), pad === "_" ? " " : "0");
}

function inCase(text: string, letter: string, flags: string): string {
  const isSwapped = flags.includes("#");
  if (letter === "P" || (isSwapped && /[pZ]/.test(letter))) return text.toLowerCase();
  const isUpper = flags.includes("^") || (isSwapped && /[aAbBh]/.test(letter));
  return isUpper ? text.replace(/[a-z]+/g, (letters) => letters.toUpperCase()) : text;
}

function fill(format: string, moment: Moment): string {
  return format.replace(CONVERSION, (written, flags: string, size: string, modifier: string, letter: string) => {
    const width = Math.min(Number(size), MAX_WIDTH);
    const pad = flags.replace(/[#^]/g, "").at(-1);
    const padText = (text: string): string => text.padStart(width, pad === "0" ? "0" : " ");
    const known = modifier === "" || MODIFIED[modifier]?.includes(letter) ? letter : "";
    if (known === "z") {
      const minutes = Math.floor(Math.abs(moment.offsetSeconds) / 60);
      const clock = Math.floor(minutes / 60) * 100 + (minutes % 60);
      return padText(moment.offsetSeconds < 0 ? "-" : "+") + padNumber(clock, 4, width, pad ?? "0");
    }
    const [value, digits = 1, usualPad = "0"] = NUMBERS[known] ?? [];
    if (value) return padNumber(value(moment.date), digits, width, pad ?? usualPad);
    return padText(inCase(TEXTS[known]?.(moment) ?? written, known, flags));
  });
}

export const strftime = (format: string, second: number, type: LocalTimeType): string =>
  fill(format, { ...type, second, date: new Date((second + type.offsetSeconds) * 1000) });
