import { BenchError } from "../errors.js";
import type { ErrorCount, LoadResult } from "./load.js";

const MICROSECONDS_PER_UNIT: Readonly<Record<string, number>> = { us: 1, ms: 1e3, s: 1e6, m: 60e6, h: 3600e6 };

export const BAD_STATUS = "status not 2xx or 3xx";

/** Reads what `wrk --latency` prints. */
export function parseWrkOutput(output: string): LoadResult {
  const requests = Number(field(output, "request count", /^\s*(\d+) requests in /m));
  const perSecond = Number(field(output, "request rate", /^Requests\/sec:\s+([\d.]+)/m));
  return {
    requests,
    // wrk rounds the duration that it prints, past a minute to 0.6 s, but computes the rate from the exact one.
    seconds: requests === 0 ? 0 : requests / perSecond,
    p50Ms: percentileMs(output, 50),
    p99Ms: percentileMs(output, 99),
    errors: errorCounts(output).filter(({ count }) => count > 0),
  };
}

function percentileMs(output: string, percent: number): number {
  const time = field(output, `${percent}th percentile`, new RegExp(`^\\s*${percent}%\\s+([\\d.]+[a-z]+)`, "m"));
  const microseconds = MICROSECONDS_PER_UNIT[time.replace(/^[\d.]+/, "")];
  if (microseconds === undefined) throw new BenchError(`wrk printed a time in an unknown unit: ${time}`);
  return (Number.parseFloat(time) * microseconds) / 1000;
}

/** wrk leaves out either line when its counts are zero. */
function errorCounts(output: string): ErrorCount[] {
  const socketErrors = /Socket errors: (.*)/.exec(output)?.[1] ?? "";
  const badStatuses = /Non-2xx or 3xx responses: (\d+)/.exec(output)?.[1] ?? "0";
  return [
    ...[...socketErrors.matchAll(/(\w+) (\d+)/g)].map(([, kind, n]) => ({ kind: `socket ${kind}`, count: Number(n) })),
    { kind: BAD_STATUS, count: Number(badStatuses) },
  ];
}

function field(output: string, name: string, pattern: RegExp): string {
  const value = pattern.exec(output)?.[1];
  if (value === undefined) throw new BenchError(`wrk printed no ${name}:\n${output}`);
  return value;
}
