import { lowerCase, upperCase } from "../../http/bytes.js";
import type { Entry } from "./entries.js";
import type { Column } from "./settings.js";
import type { View } from "./view.js";

type Comparison<Item> = (one: Item, other: Item) => number;

const compareBytes: Comparison<string> = (one, other) => (one < other ? -1 : Number(one > other));

/** Runs of digits, and other characters one at a time. White space counts for nothing. */
const VERSION_PART = /\d+|[^\t-\r ]/g;

function compareParts(one: string, other: string): number {
  // A number that starts with a zero is a fraction.
  const areWhole = /^[1-9]/.test(one) && /^[1-9]/.test(other);
  return (areWhole ? one.length - other.length : 0) || compareBytes(signed(one), signed(other));
}

/** httpd compares versions by C's signed characters, which puts those beyond ASCII first. */
const signed = (part: string): string => (part >= "\x80" ? `\0${part}` : part);

function versionComparison(): Comparison<string> {
  const known = new Map<string, readonly string[]>();
  const partsOf = (text: string): readonly string[] => {
    const parts = known.get(text) ?? text.match(VERSION_PART) ?? [];
    known.set(text, parts);
    return parts;
  };
  return (one, other) => {
    const [parts, otherParts] = [partsOf(one), partsOf(other)];
    const at = parts.findIndex((part, index) => part !== otherParts[index]);
    if (at < 0 || at >= otherParts.length) return parts.length - otherParts.length;
    return compareParts(parts[at] ?? "", otherParts[at] ?? "");
  };
}

export function sortEntries(entries: readonly Entry[], { flags, column, isDescending, isFancy }: View): Entry[] {
  const compareText = flags.has("VersionSort") ? versionComparison() : compareBytes;
  const fold = flags.has("VersionSort") ? upperCase : lowerCase;
  const byName: Comparison<Entry> = ({ name }, other) =>
    (flags.has("IgnoreCase") ? compareText(fold(name), fold(other.name)) : 0) || compareText(name, other.name);
  const byColumn: Record<Column, Comparison<Entry>> = {
    N: byName,
    M: (one, other) => (one.modifiedMicros ?? 0) - (other.modifiedMicros ?? 0),
    S: (one, other) => (one.size ?? -1) - (other.size ?? -1),
    D: (one, other) => compareText(one.description ?? "", other.description ?? ""),
  };
  const groupOf = ({ name }: Entry): number => Number(isFancy && flags.has("FoldersFirst") && !name.endsWith("/"));
  const direction = isDescending ? -1 : 1;
  return entries.toSorted(
    (one, other) => groupOf(one) - groupOf(other) || direction * (byColumn[column](one, other) || byName(one, other)),
  );
}
