export const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** The last second with a four-digit year, so that every date has the same length. */
const LAST_SECOND = 253_402_300_799;

const DAY_SECONDS = 86_400;
const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, "0"));

/** By days since 1970. `toUTCString` is slow, and files share their days. */
const days = new Map<number, string>();
const MAX_DAYS = 4096;

function dayText(day: number): string {
  let text = days.get(day);
  if (text !== undefined) return text;
  if (days.size >= MAX_DAYS) days.clear();
  text = new Date(day * DAY_SECONDS * 1000).toUTCString().slice(0, -"00:00:00 GMT".length);
  days.set(day, text);
  return text;
}

export function formatHttpDate(second: number): string {
  const bounded = Math.floor(Math.max(0, Math.min(second, LAST_SECOND)));
  const day = Math.floor(bounded / DAY_SECONDS);
  const rest = (bounded - day * DAY_SECONDS) | 0;
  return `${dayText(day)}${TWO_DIGITS[(rest / 3600) | 0]}:${TWO_DIGITS[((rest / 60) | 0) % 60]}:${TWO_DIGITS[rest % 60]} GMT`;
}

const TIME = "(?<hour>\\d\\d):(?<minute>\\d\\d):(?<second>\\d\\d)";
/** RFC 9110 §5.6.7. Text may follow, as in old browsers' "; length=11". */
const FORMS = [
  new RegExp(`^\\S+ (?<day>\\d\\d?) (?<month>\\w{3}) (?<year>\\d{4}) ${TIME} `),
  new RegExp(`^\\S+ (?<day>\\d\\d)-(?<month>\\w{3})-(?<year>\\d\\d) ${TIME} `),
  new RegExp(`^\\S+ (?<month>\\w{3}) (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`),
];

/** Seconds since 1970, or undefined for text that is no date. */
export function parseHttpDate(text: string): number | undefined {
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups;
    if (!parts) continue;
    const month = MONTHS.indexOf(parts.month ?? "");
    const written = Number(parts.year);
    const year = written >= 100 ? written : written + (written < 70 ? 2000 : 1900);
    const date = new Date(Date.UTC(year, month, Number(parts.day), Number(parts.hour), Number(parts.minute)));
    const exists = month >= 0 && date.getUTCDate() === Number(parts.day) && date.getUTCHours() === Number(parts.hour);
    return exists && Number(parts.second) <= 61 ? date.getTime() / 1000 + Number(parts.second) : undefined;
  }
  return undefined;
}

/** RFC 3339, in UTC. */
export const formatIsoDate = (second: number): string => new Date(second * 1000).toISOString().replace(".000", "");
