/** How a page shows times and sizes. */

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
