import { readdirSync, readFileSync } from "node:fs";
import { listProcesses, processTree, TICKS_PER_SECOND, treeTicks } from "./cpu-time.js";

/** User and system time are each cut to whole ticks. */
const ROUNDING_TICKS_PER_PROCESS = 2;

interface CpuReading {
  readonly ticks: number;
  readonly processes: number;
  /** Of the living threads, by id. All are 0 on a kernel without scheduler statistics. */
  readonly nanoseconds: ReadonlyMap<string, number>;
}

export function readCpu(rootPid: number): CpuReading {
  const tree = processTree(rootPid, listProcesses());
  const nanoseconds = new Map(tree.flatMap(({ pid }) => readThreads(pid)));
  return { ticks: treeTicks(rootPid, tree), processes: tree.length, nanoseconds };
}

/** schedstat is exact, but forgets a thread that ends. Ticks are coarse, but forget nothing, so they stand in then. */
export function cpuSecondsBetween(before: CpuReading, after: CpuReading): number {
  const coarse = (after.ticks - before.ticks) / TICKS_PER_SECOND;
  let exact = 0;
  for (const [id, total] of after.nanoseconds) exact += (total - (before.nanoseconds.get(id) ?? 0)) / 1e9;
  const someEnded = [...before.nanoseconds.keys()].some((id) => !after.nanoseconds.has(id));
  const someCameAndWent = coarse - exact > (ROUNDING_TICKS_PER_PROCESS * after.processes) / TICKS_PER_SECOND;
  return someEnded || someCameAndWent || exact <= 0 ? Math.max(coarse, exact) : exact;
}

function readThreads(pid: number): [string, number][] {
  try {
    const folder = `/proc/${pid}/task`;
    return readdirSync(folder).map((id) => [
      id,
      Number.parseInt(readFileSync(`${folder}/${id}/schedstat`, "latin1"), 10),
    ]);
  } catch {
    // A thread has just ended, or the kernel has no schedstat. The ticks cover both.
    return [];
  }
}
