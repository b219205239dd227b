/**
 * The system's time zone, found as the C library finds it. Node goes by the zone's name, so it misses one that is a
 * copied or mounted /etc/localtime, or a rule in TZ.
 */
import fs from "node:fs";
import path from "node:path";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { asBuffer } from "../http/bytes.js";
import { parseZoneFile } from "./zone-file.js";
import { type LocalTimeType, parseZoneRule, type TimeZone } from "./zone-rule.js";

interface Source {
  readonly name: string;
  readonly file: Uint8Array;
}

const SHARED_AS = "pinion time zone";
const UTC_RULE = "UTC0";

let zone: TimeZone | undefined;

function readZoneFile(name: string): Uint8Array {
  try {
    // A copy, since a Buffer would take its whole pool along to each thread.
    return new Uint8Array(fs.readFileSync(path.resolve(process.env.TZDIR || "/usr/share/zoneinfo", name)));
  } catch {
    return new Uint8Array();
  }
}

/** Reads the zone again. Threads that start later get this reading, since ChrootDir may hide the file from them. */
export function readTimeZone(): Source {
  const name = (process.env.TZ ?? "/etc/localtime").replace(/^:/, "") || UTC_RULE;
  const source = { name, file: readZoneFile(name) };
  setEnvironmentData(SHARED_AS, source);
  zone = undefined;
  return source;
}

/** For a system without zone files, as many containers are. Node has the offsets, but not the abbreviations. */
function zoneOfNode(second: number): LocalTimeType {
  const offsetSeconds = -60 * new Date(second * 1000).getTimezoneOffset();
  const clock = new Date(Math.abs(offsetSeconds) * 1000)
    .toISOString()
    .slice(11, 16)
    .replace(/:(00)?/, "");
  return { offsetSeconds, name: offsetSeconds === 0 ? "UTC" : (offsetSeconds < 0 ? "-" : "+") + clock };
}

export function localTimeType(second: number): LocalTimeType {
  if (!zone) {
    const { name, file } = (getEnvironmentData(SHARED_AS) as Source | undefined) ?? readTimeZone();
    zone = parseZoneFile(asBuffer(file)) ?? parseZoneRule(name) ?? zoneOfNode;
  }
  return zone(second);
}
