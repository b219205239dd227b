import { formatTime } from "../../api/index.js";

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

/** "Monday, 15-Jan-2024 12:00:00 UTC" */
export const localTime = (wallMs: number): string => formatTime("%A, %d-%b-%Y %T %Z", wallMs);

/** "2024-01-15T12:00:00" */
export const isoTime = (wallMs: number): string => formatTime("%FT%T", wallMs, "utc");

export const grouped = (count: number): string => String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

export function byteSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(1, bytes)) / 10), BYTE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}

export const shortTime = (ms: number): string => (ms < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`);
