import { readFileSync } from "node:fs";
import { listProcesses, processTree } from "./cpu-time.js";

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
