import { lowerCase } from "./bytes.js";

export interface Range {
  readonly start: number;
  /** Exclusive. */
  readonly end: number;
}

/** Beyond any of these, the whole content is sent instead. */
export interface RangeLimits {
  readonly maxRanges: number;
  readonly maxOverlaps: number;
  readonly maxReversals: number;
}

/** Undefined if the header is malformed; ranges that lie beyond the content are left out. */
function parseRanges(header: string, size: number): Range[] | undefined {
  if (!lowerCase(header).startsWith("bytes=") || header.length === 6) return undefined;
  const ranges: Range[] = [];
  for (const member of header.slice(6).split(/,+/)) {
    if (member === "") continue;
    const [, first, last] = /^(\d{0,19})-(\d{0,19})$/.exec(member) ?? [];
    if (first === undefined || last === undefined) return undefined;
    if (first === "" ? Number(last) === 0 : last !== "" && Number(last) < Number(first)) return undefined;
    const start = first === "" ? Math.max(0, size - Number(last)) : Number(first);
    const end = first === "" || last === "" ? size : Math.min(size, Number(last) + 1);
    if (start < size) ranges.push({ start, end });
  }
  return ranges;
}

/**
 * The parts to send for a Range header (RFC 9110 §14.2), with neighbours joined as httpd joins them.
 * Undefined means the whole content; none means 416.
 */
export function selectRanges(header: string, size: number, limits: RangeLimits): Range[] | undefined {
  const asked = size > 0 ? parseRanges(header, size) : undefined;
  if (!asked) return undefined;
  const joined: Range[] = [];
  let overlaps = 0;
  let reversals = 0;
  for (const range of asked) {
    const previous = joined.at(-1);
    if (previous && range.start <= previous.end && range.end >= previous.start) {
      overlaps++;
      if (range.start < previous.start) reversals++;
      joined[joined.length - 1] = {
        start: Math.min(previous.start, range.start),
        end: Math.max(previous.end, range.end),
      };
    } else joined.push(range);
  }
  const totalBytes = joined.reduce((sum, { start, end }) => sum + end - start, 0);
  const isExcessive =
    totalBytes > size ||
    asked.length > limits.maxRanges ||
    overlaps > limits.maxOverlaps ||
    reversals > limits.maxReversals;
  return isExcessive ? undefined : joined;
}
