import type { Load } from "./load.js";
import { parseWrkOutput } from "./wrk-output.js";

export interface WrkRequests {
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
      ...Object.entries(headers).map(([name, value]) => `--header=${name}: ${value}`),
      origin + path,
    ],
    parse: parseWrkOutput,
  };
}
