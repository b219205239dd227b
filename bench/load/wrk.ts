import type { Load } from "./load.js";
import { parseWrkOutput } from "./wrk-output.js";

const MIN_TIMEOUT_SECONDS = 2;

/** wrk takes 8 MB of memory for each second of its timeout. */
const MAX_TIMEOUT_SECONDS = 30;

interface WrkRequests {
  readonly path: string;
  readonly connections: number;
  readonly headers?: Readonly<Record<string, string>>;
}

/** HTTP/1.1 load from wrk, on one thread since it gets one core. */
export function wrk({ path, connections, headers = {} }: WrkRequests): Load {
  return {
    program: { name: "wrk", debianPackage: "wrk" },
    connections,
    args: (origin, seconds) => [
      "--threads=1",
      `--connections=${connections}`,
      `--duration=${seconds}s`,
      "--latency",
      // wrk leaves an answer that takes over 2 s out of its percentiles, unless told otherwise.
      `--timeout=${Math.min(Math.max(seconds, MIN_TIMEOUT_SECONDS), MAX_TIMEOUT_SECONDS)}s`,
      ...Object.entries(headers).map(([name, value]) => `--header=${name}: ${value}`),
      origin + path,
    ],
    parse: parseWrkOutput,
  };
}
