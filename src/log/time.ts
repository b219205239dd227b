import strftime from "strftime";

const C_LOCALE: Record<string, string> = { "%c": "%a %b %e %T %Y", "%x": "%m/%d/%y", "%X": "%T" };
const strftimeUtc = strftime.utc();

/** strftime(3) in the C locale. */
export const formatTime = (format: string, wallMs: number, zone: "local" | "utc" = "local"): string =>
  (zone === "utc" ? strftimeUtc : strftime)(
    format.replace(/%[%cxX]/g, (item) => C_LOCALE[item] ?? item),
    new Date(wallMs),
  );

/** Formats each second once. */
export function secondFormatter(format: string): (wallMs: number) => string {
  let second = 0;
  let text = "";
  return (wallMs) => {
    if (Math.floor(wallMs / 1000) !== second) {
      second = Math.floor(wallMs / 1000);
      text = formatTime(format, wallMs);
    }
    return text;
  };
}
