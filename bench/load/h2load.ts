import { closeSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BenchError } from "../errors.js";
import { CIPHER, GROUP } from "../tls.js";
import type { Load, LoadResult } from "./load.js";

/** h2load prints no percentiles, so they come from its log: from about the first million requests of a long run. */
const MAX_LOG_BYTES = 32 * 2 ** 20;

interface H2loadRequests {
  /** Each connection asks for these in turn. */
  paths(): readonly string[];
  readonly headers?: Readonly<Record<string, string>>;
  readonly connections: number;
  /** Open at once on each connection. */
  readonly streams: number;
}

const logIn = (scratch: string): string => join(scratch, "h2load.log");

/** Browsers send each cookie as a field of its own (RFC 9113 §8.2.3). */
function headerArguments(headers: Readonly<Record<string, string>>): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    (name === "cookie" ? value.split("; ") : [value]).map((part) => `--header=${name}: ${part}`),
  );
}

/** HTTP/2 load from h2load, on one thread since it gets one core. */
export function h2load({ paths, headers = {}, connections, streams }: H2loadRequests): Load {
  return {
    program: { name: "h2load", debianPackage: "nghttp2-client" },
    connections,
    streams,
    args(origin, seconds, scratch) {
      // h2load appends to its log.
      rmSync(logIn(scratch), { force: true });
      const list = join(scratch, "h2load.urls");
      writeFileSync(
        list,
        paths()
          .map((path) => `${origin}${path}\n`)
          .join(""),
      );
      return [
        "--threads=1",
        `--clients=${connections}`,
        `--max-concurrent-streams=${streams}`,
        `--duration=${seconds}`,
        `--log-file=${logIn(scratch)}`,
        `--tls13-ciphers=${CIPHER}`,
        `--groups=${GROUP}`,
        ...headerArguments(headers),
        `--input-file=${list}`,
      ];
    },
    parse: (output, scratch) => parseH2loadOutput(output, readStart(logIn(scratch))),
  };
}

function readStart(path: string): string {
  const bytes = Buffer.allocUnsafe(MAX_LOG_BYTES);
  const descriptor = openSync(path, "r");
  try {
    return bytes.toString("latin1", 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/** Reads what `h2load --duration` prints, and its log, whose columns are start, status and microseconds taken. */
export function parseH2loadOutput(output: string, log: string): LoadResult {
  const field = (name: string, pattern: RegExp): number => {
    const value = pattern.exec(output)?.[1];
    if (value === undefined) throw new BenchError(`h2load printed no ${name}:\n${output}`);
    return Number(value);
  };
  // h2load falls back to HTTP/1.1 without complaint.
  if (!/^Application protocol: h2$/m.test(output)) throw new BenchError(`h2load did not get HTTP/2:\n${output}`);
  const requests = field("request count", /^requests: .* (\d+) succeeded/m);
  const perSecond = field("request rate", /^finished in .* ([\d.]+) req\/s/m);
  const microseconds = Float64Array.from(log.matchAll(/\t(\d+)\n/g), ([, taken]) => Number(taken)).sort();
  const percentileMs = (share: number) => (microseconds[Math.ceil(microseconds.length * share) - 1] ?? 0) / 1000;
  // This count includes resets, timeouts and statuses from 400.
  const failed = field("failure count", /^requests: .* (\d+) failed/m);
  return {
    requests,
    seconds: requests === 0 ? 0 : requests / perSecond,
    p50Ms: percentileMs(0.5),
    p99Ms: percentileMs(0.99),
    errors: failed > 0 ? [{ kind: "failed request", count: failed }] : [],
  };
}
