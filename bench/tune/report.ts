import { estimate } from "../results/statistics.js";
import { formatTable } from "../results/table.js";
import { MIB, nameOf } from "./candidates.js";
import { type Entry, errorsOf, gainOf, isGeneratorBound, MIN_ROUNDS, middle, recommend, verdictOf } from "./decide.js";

const percent = (fraction: number): string => `${(fraction * 100).toFixed(0)}%`;

function row(entry: Entry, base: Entry): string[] {
  const { samples } = entry;
  const verdict = entry === base ? "" : verdictOf(entry, base);
  if (samples.length === 0) return [nameOf(entry), "", "", "", "", "", "", "", verdict];
  const { median, spread } = estimate(samples.map(({ perSecond }) => perSecond));
  const gain = entry === base || base.samples.length === 0 ? Number.NaN : gainOf(entry, base);
  return [
    nameOf(entry),
    median.toFixed(0),
    spread === undefined ? "" : percent(spread),
    Number.isFinite(gain) ? `${gain > 0 ? "+" : ""}${percent(gain)}` : "",
    middle(entry, "p99Ms").toFixed(1),
    String(errorsOf(entry)),
    (Math.max(...samples.map(({ peakBytes }) => peakBytes)) / MIB).toFixed(0),
    percent(middle(entry, "generatorLoad")),
    verdict,
  ];
}

function advice(base: Entry, others: readonly Entry[]): string[] {
  const best = recommend(base, others);
  if (base.samples.length < MIN_ROUNDS)
    return ["No change is recommended: too few rounds ended in time. Raise --time."];
  if (!best) return ["No change is recommended: nothing that was tried did better by more than the noise."];
  const raisesSlots = /^(ThreadsPerChild|MaxRequestWorkers)/.test(nameOf(best));
  return [
    `Recommended, for ${best.samples.length} rounds at a median of ${middle(best, "perSecond").toFixed(0)} requests/s against ${middle(base, "perSecond").toFixed(0)}:`,
    "",
    ...best.lines.map((line) => `    ${line}`),
    "",
    ...(raisesSlots
      ? ["More slots also let more requests reach upstreams and programs, which were not measured."]
      : []),
    "Put that at the end of the configuration, and tune again to see whether a further change helps.",
  ];
}

export function report(base: Entry, others: readonly Entry[]): string {
  const entries = [base, ...others];
  const bound = entries.filter(isGeneratorBound).map(nameOf);
  const heading = ["", "requests/s", "+/-", "change", "p99 ms", "errors", "MiB", "wrk CPU", "verdict"];
  return [
    ...formatTable([heading, ...entries.map((entry) => row(entry, base))]).map((line) => line.trimEnd()),
    "",
    "Figures are medians of the rounds; +/- is half their range. wrk shares the cores with the server.",
    ...(bound.length > 0
      ? [`The load generator was the limit, so the server may be faster than shown, for: ${bound.join(", ")}.`]
      : []),
    "",
    ...advice(base, others),
  ].join("\n");
}
