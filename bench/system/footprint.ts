import { readdirSync, readFileSync } from "node:fs";
import { BenchError } from "../errors.js";
import { listProcesses, processTree } from "./cpu-time.js";

export interface Footprint {
  readonly residentBytes: number;
  readonly descriptors: number;
}

/** What a process and all its descendants hold. */
export function treeFootprint(rootPid: number): Footprint {
  const all = processTree(rootPid, listProcesses()).flatMap(({ pid }) => readFootprint(pid));
  if (all.length === 0) throw new BenchError(`process ${rootPid} has ended`);
  return {
    residentBytes: all.reduce((sum, { residentBytes }) => sum + residentBytes, 0),
    descriptors: all.reduce((sum, { descriptors }) => sum + descriptors, 0),
  };
}

function readFootprint(pid: number): Footprint[] {
  try {
    const kib = /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1] ?? 0;
    return [{ residentBytes: Number(kib) * 1024, descriptors: readdirSync(`/proc/${pid}/fd`).length }];
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ESRCH") return [];
    throw new BenchError(`cannot inspect process ${pid}: ${code}`);
  }
}

/** The proportional set size of a process tree, which counts a shared page once. Nothing if the kernel will not say. */
export function treePssBytes(rootPid: number): number | undefined {
  let bytes = 0;
  for (const { pid } of processTree(rootPid, listProcesses())) {
    try {
      bytes += 1024 * Number(/^Pss:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "latin1"))?.[1] ?? 0);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") return undefined;
    }
  }
  return bytes;
}
