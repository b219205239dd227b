/** `?auto`: the keys of httpd's event MPM, in its order and formats, since monitors parse them. */
import { loadavg } from "node:os";
import { type Overview, ratio, slotLetters } from "./overview.js";
import { isoTime, localTime, spellDuration } from "./units.js";

type Fields = Record<string, string | number>;

/** APR's %g: six significant digits, and no zero before the point. */
const general = (value: number): string => String(Number(value.toPrecision(6))).replace(/^0\./, ".");

function identity({ version, nowMs, startedMs, generation, uptimeSeconds }: Overview, builtMs: number): Fields {
  const [one = 0, five = 0, fifteen = 0] = loadavg();
  return {
    ServerVersion: version,
    ServerMPM: "event",
    "Server Built": isoTime(builtMs),
    CurrentTime: localTime(nowMs),
    RestartTime: localTime(startedMs),
    ParentServerConfigGeneration: generation + 1,
    ParentServerMPMGeneration: generation,
    ServerUptimeSeconds: uptimeSeconds,
    ServerUptime: spellDuration(uptimeSeconds),
    Load1: one.toFixed(2),
    Load5: five.toFixed(2),
    Load15: fifteen.toFixed(2),
  };
}

function traffic({ totals, uptimeSeconds }: Overview): Fields {
  const { requests, bytes, durationMs, cpuUserMs, cpuSystemMs } = totals;
  return {
    "Total Accesses": requests,
    "Total kBytes": Math.floor(bytes / 1024),
    "Total Duration": Math.floor(durationMs),
    CPUUser: general(cpuUserMs / 1000),
    CPUSystem: general(cpuSystemMs / 1000),
    // httpd counts the programs that children run here. Node cannot ask for their time.
    CPUChildrenUser: 0,
    CPUChildrenSystem: 0,
    CPULoad: general(100 * ratio((cpuUserMs + cpuSystemMs) / 1000, uptimeSeconds)),
    Uptime: uptimeSeconds,
    ReqPerSec: general(ratio(requests, uptimeSeconds)),
    BytesPerSec: general(ratio(bytes, uptimeSeconds)),
    BytesPerReq: general(ratio(bytes, requests)),
    DurationPerReq: general(ratio(durationMs, requests)),
  };
}

function occupancy(overview: Overview): Fields {
  const { slots, children, connections, maxChildren, threadsPerChild } = overview;
  const letters = children.map((child) => slotLetters(child, threadsPerChild)).join("");
  return {
    BusyWorkers: slots.busy,
    GracefulWorkers: slots.graceful,
    IdleWorkers: slots.idle,
    Processes: children.length,
    Stopping: overview.drainingChildren,
    ConnsTotal: overview.openConnections,
    ConnsAsyncWaitIO: connections.reading,
    ConnsAsyncWriting: connections.writing,
    ConnsAsyncKeepAlive: connections.keepAlive,
    ConnsAsyncClosing: connections.closing,
    Scoreboard: letters.padEnd(maxChildren * threadsPerChild, "."),
  };
}

export function autoReport(overview: Overview, builtMs: number): string {
  const fields = {
    ...identity(overview, builtMs),
    ...(overview.isExtended && traffic(overview)),
    ...occupancy(overview),
  };
  const lines = Object.entries(fields).map(([key, value]) => `${key}: ${value}\n`);
  return `${overview.name}\n${lines.join("")}`;
}
