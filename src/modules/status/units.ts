/** As httpd writes it: "1 day 2 minutes 3 seconds". */
export function spellDuration(seconds: number): string {
  const parts = {
    day: Math.floor(seconds / 86_400),
    hour: Math.floor(seconds / 3600) % 24,
    minute: Math.floor(seconds / 60) % 60,
    second: seconds % 60,
  };
  const words = Object.entries(parts)
    .filter(([, count]) => count > 0)
    .map(([unit, count]) => `${count} ${unit}${count === 1 ? "" : "s"}`);
  return words.join(" ") || "0 seconds";
}

const CLOCK = { day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" } as const;

function timeParts(wallMs: number, options: Intl.DateTimeFormatOptions): Record<string, string> {
  const parts = new Intl.DateTimeFormat("en-US", { ...CLOCK, year: "numeric", ...options }).formatToParts(wallMs);
  return Object.fromEntries(parts.map(({ type, value }) => [type, value]));
}

/** "Monday, 15-Jan-2024 12:00:00 UTC" */
export function localTime(wallMs: number): string {
  const at = timeParts(wallMs, { weekday: "long", month: "short", timeZoneName: "short" });
  return `${at.weekday}, ${at.day}-${at.month}-${at.year} ${at.hour}:${at.minute}:${at.second} ${at.timeZoneName}`;
}

/** "2024-01-15T12:00:00" */
export function isoTime(wallMs: number): string {
  const at = timeParts(wallMs, { month: "2-digit", timeZone: "UTC" });
  return `${at.year}-${at.month}-${at.day}T${at.hour}:${at.minute}:${at.second}`;
}

export const grouped = (count: number): string => String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

export function byteSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(1, bytes)) / 10), BYTE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}

export const shortTime = (ms: number): string => (ms < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`);
