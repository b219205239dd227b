/** The changes that are worth a trial. */
import type { Policy } from "../../src/config/policy.js";
import type { Screened } from "./requests.js";

export const MIB = 2 ** 20;

export interface Candidate {
  /** The directive on trial, then any that must move with it. None for the configuration as it is. */
  readonly lines: readonly string[];
}

export const nameOf = ({ lines }: Candidate): string => lines[0] ?? "as configured";

/** Other directives would cap or undo a change in the number of children or slots. */
function shapeLines(first: string, start: number, most: number, slots: number, { tuning }: Policy): string[] {
  const lines = [
    `StartServers ${start}`,
    `ServerLimit ${Math.max(most, tuning.childLimit)}`,
    ...(slots > tuning.threadsPerChild ? [`ThreadLimit ${slots}`] : []),
    `ThreadsPerChild ${slots}`,
    `MaxRequestWorkers ${most * slots}`,
    `MaxSpareThreads ${Math.max(tuning.maxSpareThreads, start * slots)}`,
  ];
  return lines.toSorted((one, other) => Number(other.startsWith(first)) - Number(one.startsWith(first)));
}

/** A cache is tried larger only if the URLs fill half of it. The likeliest gains come first. */
function cacheLines({ cache }: Policy, urls: readonly Screened[]): string[] {
  if (!cache.isEnabled) return ["PlanCache On"];
  const bytes = urls.reduce((sum, { heldBytes }) => sum + heldBytes, 0);
  const files = urls.filter(({ holdsFile }) => holdsFile).length;
  const raised = (name: string, need: number, limit: number, unit = ""): string[] =>
    need * 2 > limit ? [`${name} ${Math.ceil(Math.max(need, limit) * 2)}${unit}`] : [];
  return [
    ...raised("PlanCacheEntries", urls.length, cache.maxEntries),
    ...raised("FileCacheSize", bytes / MIB, cache.maxBytes / MIB, "M"),
    ...raised("FileCacheDescriptors", files, cache.maxDescriptors),
  ];
}

export function candidatesFor(
  policy: Policy,
  urls: readonly Screened[],
  cores: number,
  isPrefork = false,
): Candidate[] {
  const { startServers: start, maxChildren: most, threadsPerChild: slots, workerThreads } = policy.tuning;
  const half = (count: number): number => Math.ceil(count / 2);
  const others = (now: number, ...counts: number[]): number[] => [...new Set(counts)].filter((count) => count !== now);
  const shapes = [
    ...others(start, cores, half(cores)).map((count) =>
      shapeLines("StartServers", count, Math.max(count, most), slots, policy),
    ),
    shapeLines("ThreadsPerChild", start, most, slots * 2, policy),
    shapeLines("MaxRequestWorkers", start, most * 2, slots, policy),
  ];
  return [
    ...cacheLines(policy, urls).map((line) => [line]),
    // Under prefork, ServerLimit counts slots, and the children follow from them.
    ...(isPrefork ? [[`MaxRequestWorkers ${most * slots * 2}`, `ServerLimit ${most * slots * 2}`]] : shapes),
    ...others(workerThreads, workerThreads * 2, half(workerThreads)).map((count) => [`WorkerThreads ${count}`]),
  ].map((lines) => ({ lines }));
}
