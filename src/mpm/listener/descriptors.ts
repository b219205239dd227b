import fs from "node:fs";
import type { CacheLimits, Policy } from "../../config/policy.js";

/** Node's own, and a worker thread's. */
const BASE_RESERVE = 40;
const RESERVE_PER_THREAD = 8;
/** The usual hard limit where /proc cannot be asked. */
const ASSUMED_LIMIT = 10_240;

function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(fs.readFileSync("/proc/self/limits", "latin1"))?.[1] ?? ASSUMED_LIMIT);
  } catch {
    return ASSUMED_LIMIT;
  }
}

/** Shares out the process's descriptors, so that connections alone can never leave none for opening files. */
export function budgetDescriptors(
  { cache, tuning }: Policy,
  inherited: number,
): { maxConnections: number; cache: CacheLimits } {
  const free = descriptorLimit() - inherited - BASE_RESERVE - RESERVE_PER_THREAD * tuning.workerThreads;
  const forFiles = Math.max(4, Math.floor(free / 8));
  const maxDescriptors = Math.min(cache.maxDescriptors, Math.floor(forFiles / 2));
  return { maxConnections: Math.max(1, free - forFiles), cache: { ...cache, maxDescriptors } };
}
