import strftime from "strftime";

/** strftime(3) in local time and the C locale. */
export const formatTime = (format: string, wallMs: number): string =>
  strftime(
    format.replace(/%[%cxX]/g, (item) => ({ "%c": "%a %b %e %T %Y", "%x": "%m/%d/%y", "%X": "%T" })[item] ?? item),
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
