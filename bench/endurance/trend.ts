import { BenchError } from "../errors.js";
import { median } from "../results/statistics.js";

/** Until then the caches are filling, and V8 is sizing its heaps. */
const WARM_UP_SHARE = 0.4;
const WINDOW_SHARE = 0.2;

interface Trend {
  readonly early: number;
  readonly late: number;
  readonly peak: number;
}

/** Compares the samples just after the warm-up with the last ones. Medians see past the collector's sawtooth. */
export function trend(samples: readonly number[]): Trend {
  if (samples.length === 0) throw new BenchError("the run was too short to sample; raise --scale");
  const warm = samples.slice(Math.floor(samples.length * WARM_UP_SHARE));
  const width = Math.ceil(samples.length * WINDOW_SHARE);
  return { early: median(warm.slice(0, width)), late: median(warm.slice(-width)), peak: Math.max(...samples) };
}
