export interface Estimate {
  readonly median: number;
  /** Half the range, as a fraction of the median. One value has none, which is not the same as zero. */
  readonly spread: number | undefined;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const lower = sorted[Math.floor((sorted.length - 1) / 2)];
  const upper = sorted[Math.floor(sorted.length / 2)];
  if (lower === undefined || upper === undefined) throw new RangeError("an empty list has no median");
  return (lower + upper) / 2;
}

/** Uses the range, since a handful of rounds is too few for quartiles or a standard deviation. */
export function estimate(values: readonly number[]): Estimate {
  const middle = median(values);
  const halfRange = (Math.max(...values) - Math.min(...values)) / 2;
  return { median: middle, spread: values.length > 1 && middle > 0 ? halfRange / middle : undefined };
}

/** Each round starts one further on, so that a machine's drift favours no entrant. */
export const orderOf = <Item>(items: readonly Item[], round: number): Item[] => [
  ...items.slice(round % items.length),
  ...items.slice(0, round % items.length),
];
