import { readFileSync } from "node:fs";
import { BenchError } from "../errors.js";
import type { Rig } from "../measure.js";
import { PinnedProcess } from "../system/pinned-process.js";
import { locate, type Program } from "../system/programs.js";
import { tlsClientEnvironment } from "../tls.js";

/** How long a generator may overrun before it counts as hung. */
const OVERRUN_MS = 15_000;
/** For logs, listeners and open files. */
const SPARE_DESCRIPTORS = 256;

export interface ErrorCount {
  readonly kind: string;
  readonly count: number;
}

export interface LoadResult {
  readonly requests: number;
  readonly seconds: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
  /** Only the kinds that occurred. */
  readonly errors: readonly ErrorCount[];
}

/** A load generator, and the requests that it is to send. */
export interface Load {
  readonly program: Program;
  readonly connections: number;
  /** Requests in flight on each HTTP/2 connection. */
  readonly streams?: number;
  /** `scratch` is a folder for any files that the generator needs. */
  args(origin: string, seconds: number, scratch: string): string[];
  parse(output: string, scratch: string): LoadResult;
}

export const countErrors = (...results: readonly LoadResult[]): number =>
  results.flatMap(({ errors }) => errors).reduce((sum, { count }) => sum + count, 0);

/** Node raises its own limit as far as it may, and the servers and the generator inherit that. */
export function requireDescriptors({ connections }: Load): void {
  const limit = Number(/^Max open files +(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1]);
  const needed = connections + SPARE_DESCRIPTORS;
  if (limit < needed) {
    throw new BenchError(
      `${connections} connections need ${needed} open files, but the limit is ${limit}; raise ulimit -Hn`,
    );
  }
}

export async function applyLoad(load: Load, origin: string, seconds: number, rig: Rig): Promise<LoadResult> {
  requireDescriptors(load);
  const generator = new PinnedProcess(
    [locate(load.program), ...load.args(origin, seconds, rig.workspace)],
    rig.cores.load,
    origin.startsWith("https:") ? tlsClientEnvironment(rig.workspace) : {},
  );
  await generator.wait(seconds * 1000 + OVERRUN_MS);
  if (!generator.succeeded) {
    const ending = generator.ending ?? "did not finish";
    await generator.stop();
    throw new BenchError(`${load.program.name} ${ending}\n${generator.output.trim()}`);
  }
  return load.parse(generator.output, rig.workspace);
}
