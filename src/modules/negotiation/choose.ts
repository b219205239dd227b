/** httpd's selection algorithm. */

import type { Request } from "../../api/index.js";
import { directoryOf } from "../../http/uri.js";
import {
  charsetQuality,
  encodingQuality,
  exactRange,
  isUnencoded,
  LATIN_1,
  type LanguagePolicy,
  languageQuality,
  type Ranges,
  typeQuality,
} from "./qualities.js";
import { parseRanges } from "./ranges.js";
import { SCRIPT_TYPE, type Variant } from "./variant.js";

/** In each dimension a higher rank is better, and 0 is unacceptable. */
interface Candidate {
  readonly variant: Variant;
  readonly type: number;
  readonly matchedLevel: number;
  readonly language: number;
  readonly charset: number;
  readonly encoding: number;
}

/** Keeps only the order of the scores, each of which is a quality and an optional tie-breaker. */
function toRanks(scores: readonly (readonly number[])[]): number[] {
  const compare = ([a = 0, aTie = 0]: readonly number[], [b = 0, bTie = 0]: readonly number[]): number =>
    a - b || aTie - bTie;
  const sorted = scores.filter(([quality]) => quality !== 0).sort(compare);
  return scores.map((score) => sorted.findIndex((other) => compare(score, other) === 0) + 1);
}

function rankVariants(
  request: Request,
  variants: readonly Variant[],
  policy: LanguagePolicy | undefined,
): readonly Candidate[] {
  const prefersScripts =
    variants.some(({ type }) => type.name === SCRIPT_TYPE) &&
    (request.pathInfo !== "" || !["GET", "HEAD"].includes(request.method) || request.query !== undefined);
  const traits = variants.map(({ type, languages, encoding }) => [type, languages, encoding]);
  const id = JSON.stringify([traits, policy, prefersScripts]);
  // Clients whose headers put the variants in the same order share a plan.
  const classify = (header: string, aspect: string, rate: (ranges: Ranges) => number[]): number[] =>
    request.headersIn
      .classify(header, { id: `negotiation ${aspect} ${id}`, apply: (value) => rate(parseRanges(value)).join() })
      .split(",")
      .map(Number);
  const rank = (header: string, score: (ranges: Ranges, variant: Variant) => number[]): number[] =>
    classify(header, header, (ranges) => toRanks(variants.map((variant) => score(ranges, variant))));

  // httpd works in single precision, which decides whether two products tie.
  const { fround } = Math;
  const types = rank("Accept", (ranges, { type }) => [
    fround(fround(typeQuality(ranges, type, prefersScripts)) * fround(type.quality)),
  ]);
  const levels = variants.some(({ type }) => type.level !== variants[0]?.type.level)
    ? classify("Accept", "level", (ranges) => variants.map(({ type }) => (exactRange(ranges, type) ? type.level : 0)))
    : [];
  const languages =
    policy && rank("Accept-Language", (ranges, variant) => languageQuality(ranges, variant.languages, policy));
  const charsets = rank("Accept-Charset", (ranges, { type }) => [charsetQuality(ranges, type)]);
  const encodings = rank("Accept-Encoding", (ranges, { encoding }) => [encodingQuality(ranges, encoding)]);
  return variants.map((variant, at) => ({
    variant,
    type: types[at] ?? 0,
    matchedLevel: levels[at] ?? 0,
    language: languages?.[at] ?? 1,
    charset: charsets[at] ?? 0,
    encoding: encodings[at] ?? 0,
  }));
}

function compareLevels(one: Candidate, other: Candidate): number {
  if (one.variant.type.name !== other.variant.type.name) return 0;
  return one.matchedLevel - other.matchedLevel || other.variant.type.level - one.variant.type.level;
}

const hasOwnCharset = ({ variant }: Candidate): boolean => !["", LATIN_1].includes(variant.type.charset);

export function sizeOfVariant(request: Request, { name, size }: Variant): number {
  return size ?? request.files.stat(directoryOf(request.filename ?? "") + name)?.size ?? -1;
}

function isBetter(request: Request, one: Candidate, best: Candidate): boolean {
  const lead =
    one.type - best.type ||
    one.language - best.language ||
    compareLevels(one, best) ||
    one.charset - best.charset ||
    // As in httpd, this counts only in favour of the later variant.
    Number(hasOwnCharset(one) && !hasOwnCharset(best)) ||
    one.encoding - best.encoding ||
    sizeOfVariant(request, best.variant) - sizeOfVariant(request, one.variant);
  return lead > 0;
}

/** Without a policy, languages play no part. */
function bestOf(request: Request, variants: readonly Variant[], policy?: LanguagePolicy): Variant | undefined {
  if (variants.length === 0) return undefined;
  let best: Candidate | undefined;
  for (const candidate of rankVariants(request, variants, policy)) {
    const { type, language, charset, encoding } = candidate;
    if (type && language && charset && encoding && (!best || isBetter(request, candidate, best))) best = candidate;
  }
  return best?.variant;
}

/** The variables that keep mod_deflate from compressing also keep a client from encoded variants. */
function isAllowed({ env }: Request, { encoding, type }: Variant): boolean {
  if (encoding === "identity" || isUnencoded(encoding)) return true;
  return !env.has("no-gzip") && (type.name === "text/html" || env.get("gzip-only-text/html") !== "1");
}

export function chooseVariant(request: Request, all: readonly Variant[], policy: LanguagePolicy): Variant | undefined {
  const variants = all.filter((variant) => isAllowed(request, variant));
  const preferred = request.env.get("prefer-language") ?? "";
  const inPreferred = variants.filter(({ languages }) => languages.includes(preferred));
  return bestOf(request, inPreferred) ?? bestOf(request, variants, policy);
}
