/** How a page shows times and sizes. */
import { formatTime } from "../../api/index.js";

/** ICU has each zone's abbreviation only in the English of its own region. */
const ZONE_LOCALES = ["en-US", "en-GB", "en-AU", "en-IN", "en-ZA"];

let zoneFormats: Intl.DateTimeFormat[] | undefined;

function zoneName(wallMs: number): string {
  zoneFormats ??= ZONE_LOCALES.map((locale) => new Intl.DateTimeFormat(locale, { timeZoneName: "short" }));
  for (const format of zoneFormats) {
    const name = format.formatToParts(wallMs).find(({ type }) => type === "timeZoneName")?.value;
    if (name !== undefined && /^[A-Z]+$/.test(name)) return name;
  }
  return formatTime("%z", wallMs).replace(/00$/, "");
}

export const localTime = (format: string, wallMs: number): string =>
  formatTime(
    format.replace(/%[%Z]/g, (item) => (item === "%Z" ? zoneName(wallMs) : item)),
    wallMs,
  );

export const universalTime = (format: string, wallMs: number): string =>
  formatTime(
    format.replace(/%[%Z]/g, (item) => (item === "%Z" ? "GMT" : item)),
    wallMs,
    "utc",
  );

/** For how long a time in this format stays the same. Time zones differ by whole minutes. */
export const stepMsOf = (format: string): number =>
  /%[^%aAbBCdDeFhHIjklmMnpPRtuUVwWxyYzZ]/.test(format) ? 1000 : 60_000;

export const groupedSize = (bytes: number): string => String(bytes).replace(/\B(?=(\d{3})+$)/g, ",");

/** Four characters wide. */
export function shortSize(bytes: number): string {
  if (bytes < 973) return `${bytes} `.padStart(4);
  let size = bytes;
  let unit = 0;
  for (; size >= 973 * 1024; unit++) size = Math.floor(size / 1024);
  const digits = size < 9 * 1024 + 973 ? (size / 1024).toFixed(1) : String(Math.round(size / 1024));
  return `${digits}${"KMGTPE"[unit]}`.padStart(4);
}
