/** How well a variant suits each of the four Accept headers, by httpd's rules. 0 is "not at all". */
import { plainCoding, type Range } from "./ranges.js";
import { SCRIPT_TYPE } from "./variant.js";

export type Ranges = readonly Range[] | undefined;

export const LATIN_1 = "iso-8859-1";
/** Acceptable, but below anything that a client can ask for. */
const LAST_RESORT = 0.0001;
const PARENT_LANGUAGE = 0.001;

const named = (ranges: readonly Range[], wanted: string): Range | undefined =>
  ranges.find(({ name }) => name === wanted);

/** The range that names a type and admits its level. */
export const exactRange = (ranges: Ranges, type: Range): Range | undefined =>
  ranges?.find(({ name, level }) => name === type.name && level >= type.level);

export function typeQuality(sent: Ranges, type: Range, prefersScripts: boolean): number {
  if (type.name === "") return 1;
  const exact = exactRange(sent, type);
  if (exact) return exact.quality;
  if (type.name === SCRIPT_TYPE) return prefersScripts ? 2 : 0.001;
  // A client that gives no qualities is taken to prefer the types it names to its wildcards.
  const hasQualities = sent?.some(({ quality }) => quality < 1);
  const family = sent && named(sent, type.name.replace(/\/.*/, "/*"));
  if (family) return hasQualities ? family.quality : 0.02;
  const any = sent?.find(({ name }) => name.startsWith("*"));
  if (sent && !any) return 0;
  return any && hasQualities ? any.quality : 0.01;
}

const covers = (range: string, language: string): boolean => language === range || language.startsWith(`${range}-`);

function acceptedLanguageQuality(ranges: readonly Range[], languages: readonly string[]): number {
  const longestFirst = ranges.toSorted((one, other) => other.name.length - one.name.length);
  const matches = languages.flatMap(
    (language) => longestFirst.find(({ name }) => covers(name, language)) ?? named(ranges, "*") ?? [],
  );
  if (matches.length > 0) return Math.max(...matches.map(({ quality }) => quality));
  const parents = ranges.flatMap(({ name }) => (name.includes("-") ? name.slice(0, name.indexOf("-")) : []));
  return parents.some((parent) => languages.some((language) => language.startsWith(parent))) ? PARENT_LANGUAGE : 0;
}

export interface LanguagePolicy {
  readonly priority: readonly string[];
  readonly prefers: boolean;
  readonly fallsBack: boolean;
}

/** The quality, and a score from LanguagePriority that settles ties. */
export function languageQuality(ranges: Ranges, languages: readonly string[], policy: LanguagePolicy): number[] {
  if (languages.length === 0) return [LAST_RESORT, 0];
  const quality = ranges ? acceptedLanguageQuality(ranges, languages) : 1;
  const place = policy.priority.findIndex((range) => languages.some((language) => covers(range, language)));
  const score = place < 0 ? 0 : policy.priority.length - place;
  if (quality > 0) return [quality, policy.prefers ? score : 0];
  return policy.fallsBack && score > 0 ? [LAST_RESORT, score] : [0, 0];
}

export function charsetQuality(ranges: Ranges, type: Range): number {
  const charset = type.charset || (type.name.startsWith("text/") ? LATIN_1 : "");
  if (!ranges || charset === "") return 1;
  return (named(ranges, charset) ?? named(ranges, "*"))?.quality ?? (charset === LATIN_1 ? 1 : 0);
}

export const isUnencoded = (encoding = "8bit"): boolean => ["7bit", "8bit", "binary"].includes(encoding);

export function encodingQuality(ranges: Ranges, encoding: string | undefined): number {
  const isPlain = isUnencoded(encoding);
  if (!ranges) return isPlain ? 1 : 0.5;
  const coding = isPlain ? "identity" : plainCoding(encoding ?? "");
  const range = ranges.find(({ name }) => plainCoding(name) === coding) ?? named(ranges, "*");
  return range?.quality ?? (coding === "identity" ? LAST_RESORT : 0);
}
