/** One round of a scenario. All its servers run at once, and take turns under the load. */
import { checkBytes } from "./check.js";
import { BenchError } from "./errors.js";
import { applyLoad, type ErrorCount, type Load, type LoadResult } from "./load/load.js";
import { explained, type Rig, type Running, withServer } from "./measure.js";
import { median, orderOf } from "./results/statistics.js";
import type { Entrant, Sample } from "./results/summary.js";
import type { Server, Setup } from "./servers/server.js";
import { cpuSecondsBetween, readCpu } from "./system/cpu-meter.js";
import { treePssBytes } from "./system/footprint.js";

/**
 * V8 optimises code by how often it has run, so a slow scenario needs longer to reach its steady state. Every server
 * is warmed by the same rule: in steps, until it has answered so many requests or the time is up.
 */
export const WARM_UP = { stepSeconds: 2, requests: 100_000, maxSeconds: 12 };

export function describeWarmUp(maxSeconds: number): string {
  if (maxSeconds === 0) return "no warm-up";
  if (maxSeconds <= WARM_UP.stepSeconds) return `a warm-up of ${maxSeconds} s`;
  return `a warm-up of ${WARM_UP.requests} requests (${WARM_UP.stepSeconds} to ${maxSeconds} s)`;
}

/** A shared machine's speed changes within seconds, and short turns let every server meet the same changes. */
export const TURN_SECONDS = 2;

export interface Entry extends Pick<Setup, "scenario" | "site"> {
  readonly name: Entrant;
  readonly server: Server;
}

export interface Method {
  readonly seconds: number;
  readonly maxWarmUpSeconds: number;
}

interface Turn extends LoadResult {
  readonly cpuSeconds: number;
}

interface Runner extends Entry {
  readonly running: Running;
  readonly warmUpErrors: readonly ErrorCount[];
  readonly turns: Turn[];
}

async function warmUp(load: Load, origin: string, maxSeconds: number, rig: Rig): Promise<ErrorCount[]> {
  const errors: ErrorCount[] = [];
  const { stepSeconds, requests } = WARM_UP;
  for (let answered = 0, seconds = 0; answered < requests && seconds < maxSeconds; seconds += stepSeconds) {
    const step = await applyLoad(load, origin, Math.min(stepSeconds, maxSeconds - seconds), rig);
    answered += step.requests;
    errors.push(...step.errors);
  }
  return errors;
}

async function takeTurn({ scenario, child, origin }: Running, seconds: number, rig: Rig): Promise<Turn> {
  const cpuBefore = readCpu(child.pid);
  const measured = await applyLoad(scenario.load, origin, seconds, rig);
  if (child.ending) throw new BenchError(`${child.ending} under load`);
  if (measured.requests === 0) throw new BenchError(`answered no request in ${seconds} s`);
  return { ...measured, cpuSeconds: cpuSecondsBetween(cpuBefore, readCpu(child.pid)) };
}

/** Percentiles cannot be added up, so they are the median turn's. */
export function sumOf(turns: readonly Turn[]): Turn {
  const total = (key: "requests" | "seconds" | "cpuSeconds"): number => turns.reduce((sum, turn) => sum + turn[key], 0);
  return {
    requests: total("requests"),
    seconds: total("seconds"),
    cpuSeconds: total("cpuSeconds"),
    p50Ms: median(turns.map(({ p50Ms }) => p50Ms)),
    p99Ms: median(turns.map(({ p99Ms }) => p99Ms)),
    errors: turns.flatMap(({ errors }) => errors),
  };
}

async function sampleOf({ name, running, warmUpErrors, turns }: Runner): Promise<Sample> {
  const { child, origin, site, scenario, tls } = running;
  const memoryBytes = treePssBytes(child.pid);
  // The first check filled the server's caches. This one sees what they hold.
  await checkBytes(origin, site, scenario.checkedFiles, tls);
  const sum = sumOf(turns);
  return { ...sum, server: name, memoryBytes, errors: [...warmUpErrors, ...sum.errors] };
}

const blaming = <Result>({ server, running }: Runner, work: Promise<Result>): Promise<Result> =>
  work.catch((error) => Promise.reject(explained(error, server, running)));

async function race(runners: readonly Runner[], seconds: number, rig: Rig): Promise<Sample[]> {
  for (let turn = 0; turn * TURN_SECONDS < seconds; turn++) {
    const turnSeconds = Math.min(TURN_SECONDS, seconds - turn * TURN_SECONDS);
    for (const runner of orderOf(runners, turn))
      runner.turns.push(await blaming(runner, takeTurn(runner.running, turnSeconds, rig)));
  }
  const samples: Sample[] = [];
  for (const runner of runners) samples.push(await blaming(runner, sampleOf(runner)));
  return samples;
}

/** Starts each server anew, warms it up, and measures it once. */
export function runRound(entries: readonly Entry[], method: Method, rig: Rig): Promise<Sample[]> {
  const startNext = (runners: readonly Runner[]): Promise<Sample[]> => {
    const entry = entries[runners.length];
    if (!entry) return race(runners, method.seconds, rig);
    return withServer(entry.server, entry, rig, async (running) => {
      const warmUpErrors = await warmUp(entry.scenario.load, running.origin, method.maxWarmUpSeconds, rig);
      return startNext([...runners, { ...entry, running, warmUpErrors, turns: [] }]);
    });
  };
  return startNext([]);
}
