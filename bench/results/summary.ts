import { countErrors, type ErrorCount, type LoadResult } from "../load/load.js";
import type { Server } from "../servers/server.js";
import { type Estimate, estimate, median } from "./statistics.js";

/** "control" is Pinion on the scenario's control. */
export type Entrant = Server["name"] | "control";

/** One server in one round. */
export interface Sample extends LoadResult {
  readonly server: Entrant;
  readonly cpuSeconds: number;
  /** Proportional set size after the load, where the kernel tells it. */
  readonly memoryBytes?: number;
}

/** One server over all rounds. */
export interface Summary {
  readonly server: Entrant;
  readonly perSecond: Estimate;
  readonly perCpuSecond: Estimate;
  /** The share of its core that the server used, from 0 to 1. */
  readonly utilization: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
  readonly memoryBytes: number | undefined;
  /** Totals, because a median would hide a single bad round. */
  readonly errors: readonly ErrorCount[];
  readonly errorCount: number;
}

/** Summarizes each server, in the order of their first samples. */
export function summarize(samples: readonly Sample[]): Summary[] {
  return [...new Set(samples.map(({ server }) => server))].map((server) => {
    const rounds = samples.filter((sample) => sample.server === server);
    const errors = totalByKind(rounds.flatMap((round) => round.errors));
    const memory = rounds.flatMap(({ memoryBytes }) => memoryBytes ?? []);
    return {
      server,
      perSecond: estimate(rounds.map(({ requests, seconds }) => requests / seconds)),
      perCpuSecond: estimate(rounds.map(({ requests, cpuSeconds }) => requests / cpuSeconds)),
      utilization: median(rounds.map(({ cpuSeconds, seconds }) => cpuSeconds / seconds)),
      p50Ms: median(rounds.map(({ p50Ms }) => p50Ms)),
      p99Ms: median(rounds.map(({ p99Ms }) => p99Ms)),
      memoryBytes: memory.length > 0 ? median(memory) : undefined,
      errors,
      errorCount: countErrors(...rounds),
    };
  });
}

function totalByKind(errors: readonly ErrorCount[]): ErrorCount[] {
  const totals = new Map<string, number>();
  for (const { kind, count } of errors) totals.set(kind, (totals.get(kind) ?? 0) + count);
  return [...totals].map(([kind, count]) => ({ kind, count }));
}
