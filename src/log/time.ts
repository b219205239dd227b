import { localTimeType } from "../system/time-zone.js";
import { strftime } from "./strftime.js";

const GMT = { offsetSeconds: 0, name: "GMT" };

/** strftime(3) in the C locale. */
export function formatTime(format: string, wallMs: number, zone: "local" | "utc" = "local"): string {
  const second = Math.floor(wallMs / 1000);
  return strftime(format, second, zone === "utc" ? GMT : localTimeType(second));
}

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
