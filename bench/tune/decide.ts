/** How the time is shared out, and what the measurements allow one to say. */
import { median } from "../results/statistics.js";
import type { Candidate } from "./candidates.js";

export const MIN_ROUNDS = 3;
const MAX_ROUNDS = 5;
const MAX_LOAD_SECONDS = 10;
/** A smaller gain on loopback is not worth a change. */
const MIN_GAIN = 0.05;
const MAX_P99_RATIO = 1.5;
/** The share of a core at which wrk's one thread can send no faster. */
const SATURATED = 0.9;

export interface Sample {
  readonly perSecond: number;
  readonly p99Ms: number;
  readonly errors: number;
  readonly peakBytes: number;
  /** The share of one core that the generator used. */
  readonly generatorLoad: number;
}

export interface Entry extends Candidate {
  readonly samples: Sample[];
  /** Why its trials were given up. */
  fault?: string;
}

export interface Schedule {
  /** How many configurations there is time for, the user's own included. */
  readonly entries: number;
  readonly rounds: number;
  /** Of warm-up, and then again of measuring. */
  readonly loadSeconds: number;
}

/** The least time in which one change can be compared with the user's own configuration. */
export const leastSeconds = (overheadSeconds: number): number => 2 * MIN_ROUNDS * (overheadSeconds + 2);

/** Gives up candidates before repeats, since a trial that is not repeated shows nothing. */
export function schedule(seconds: number, wanted: number, overheadSeconds: number): Schedule | undefined {
  const trials = Math.floor(seconds / (overheadSeconds + 2));
  const entries = Math.min(wanted, Math.floor(trials / MIN_ROUNDS));
  if (entries < 2) return undefined;
  const rounds = Math.min(MAX_ROUNDS, Math.floor(trials / entries));
  const loadSeconds = Math.floor((seconds / (entries * rounds) - overheadSeconds) / 2);
  return { entries, rounds, loadSeconds: Math.max(1, Math.min(MAX_LOAD_SECONDS, loadSeconds)) };
}

export const middle = ({ samples }: Entry, key: keyof Sample): number => median(samples.map((sample) => sample[key]));

export const gainOf = (entry: Entry, base: Entry): number => middle(entry, "perSecond") / middle(base, "perSecond") - 1;

export const isGeneratorBound = (entry: Entry): boolean =>
  entry.samples.length > 0 && middle(entry, "generatorLoad") >= SATURATED;

export const errorsOf = ({ samples }: Entry): number => samples.reduce((sum, { errors }) => sum + errors, 0);

/** A difference counts if it exceeds the ranges of both sets of rounds put together. */
export function verdictOf(entry: Entry, base: Entry): string {
  if (entry.fault) return entry.fault;
  if (Math.min(entry.samples.length, base.samples.length) < MIN_ROUNDS) return "too few rounds";
  if (errorsOf(entry) > 0) return "had errors";
  const ranges = [entry, base].map(({ samples }) => {
    const rates = samples.map(({ perSecond }) => perSecond);
    return Math.max(...rates) - Math.min(...rates);
  });
  const [rate, baseRate] = [middle(entry, "perSecond"), middle(base, "perSecond")];
  const noise = Math.max(
    ranges.reduce((sum, range) => sum + range),
    MIN_GAIN * baseRate,
  );
  if (Math.abs(rate - baseRate) <= noise) return "within the noise";
  if (rate < baseRate) return "slower";
  return middle(entry, "p99Ms") > MAX_P99_RATIO * middle(base, "p99Ms") ? "faster, but p99 is worse" : "faster";
}

/** Only one, because two changes that were measured apart may not add up. */
export const recommend = (base: Entry, others: readonly Entry[]): Entry | undefined =>
  others
    .filter((entry) => verdictOf(entry, base) === "faster")
    .toSorted((one, other) => middle(other, "perSecond") - middle(one, "perSecond"))[0];
