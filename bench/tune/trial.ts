/** One start of a copy, under load. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { ConfigError } from "../../src/config/errors.js";
import { countErrors, type Load } from "../load/load.js";
import { treeCpuSeconds } from "../system/cpu-time.js";
import { treeFootprint } from "../system/footprint.js";
import { freePort, LOOPBACK } from "../system/loopback.js";
import { locate } from "../system/programs.js";
import type { Copy } from "./copy.js";
import type { Sample } from "./decide.js";
import { Helper, until } from "./helper.js";

const POLL_MS = 200;

export const OVER_MEMORY = "over the memory budget";

export interface Conditions {
  readonly load: Load;
  readonly scratch: string;
  readonly maxBytes: number;
  readonly deadlineMs: number;
}

async function generate({ load, scratch }: Conditions, origin: string, seconds: number, signal: AbortSignal) {
  const args = load.args(origin, seconds, scratch);
  const running = promisify(execFile)(locate(load.program), args, { signal, killSignal: "SIGKILL" });
  const { pid = -1 } = running.child;
  const startMs = performance.now();
  let generatorLoad = 0;
  const watch = setInterval(() => {
    const cpuSeconds = treeCpuSeconds(pid);
    if (cpuSeconds > 0) generatorLoad = (cpuSeconds * 1000) / (performance.now() - startMs);
  }, POLL_MS);
  const end = (): void => void running.child.kill("SIGKILL");
  process.on("exit", end);
  try {
    const result = load.parse((await running).stdout, scratch);
    const perSecond = result.requests / (result.seconds || 1);
    return { perSecond, p99Ms: result.p99Ms, errors: countErrors(result), generatorLoad };
  } finally {
    clearInterval(watch);
    process.off("exit", end);
  }
}

function residentBytes(pid: number): number {
  try {
    return treeFootprint(pid).residentBytes;
  } catch {
    // A server that has ended shows in the generator's errors.
    return 0;
  }
}

/** Resolves to undefined if the time ran out. With no seconds of load, it only starts and stops the copy. */
export async function runTrial(
  copy: Omit<Copy, "port">,
  seconds: number,
  conditions: Conditions,
): Promise<Sample | typeof OVER_MEMORY | undefined> {
  const port = await freePort();
  const origin = `${copy.host.scheme}://${LOOPBACK}:${port}`;
  const server = new Helper<string>("serve-main.js", { ...copy, port });
  const stopping = new AbortController();
  let peakBytes = 0;
  let watch: NodeJS.Timeout | undefined;
  const isOver = (): boolean => {
    peakBytes = Math.max(peakBytes, residentBytes(server.pid));
    return peakBytes > conditions.maxBytes;
  };
  const overMemory = new Promise<typeof OVER_MEMORY>((resolve) => {
    watch = setInterval(() => isOver() && resolve(OVER_MEMORY), POLL_MS);
  });
  const measure = async (): Promise<Sample | typeof OVER_MEMORY> => {
    await server.answer;
    let result = { perSecond: 0, p99Ms: 0, errors: 0, generatorLoad: 0 };
    // The first pass fills the caches and lets the compiler settle.
    for (let pass = 0; pass < 2 && seconds > 0; pass++) {
      result = await generate(conditions, origin, seconds, stopping.signal);
    }
    return isOver() ? OVER_MEMORY : { ...result, peakBytes };
  };
  try {
    return await until(conditions.deadlineMs, Promise.race([measure(), overMemory]));
  } catch (error) {
    throw new ConfigError((error as Error).message);
  } finally {
    clearInterval(watch);
    stopping.abort();
    await server.stop();
  }
}
