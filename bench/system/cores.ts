import { readFileSync } from "node:fs";
import { BenchError } from "../errors.js";

export interface Cores {
  readonly server: number;
  readonly load: number;
}

/** The cores that this process may use. In a container they need not start at 0. */
export function allowedCores(): number[] {
  return parseCoreList(/^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1] ?? "");
}

/** Expands the kernel's list format, such as `0-2,8` (cpuset(7)). */
export function parseCoreList(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, offset) => Number(first) + offset),
  );
}

/** The server gets the last core, since the first tends to take the interrupts. */
export function assignCores(allowed: readonly number[]): Cores {
  const load = allowed.at(0);
  const server = allowed.at(-1);
  if (load === undefined || server === undefined) throw new BenchError("/proc/self/status lists no allowed core");
  return { server, load };
}
