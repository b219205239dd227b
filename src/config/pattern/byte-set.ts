/** A set of bytes: bit n stands for byte n. */
export type ByteSet = bigint;

export const ALL: ByteSet = (1n << 256n) - 1n;

export function range(first: number, last: number): ByteSet {
  return (1n << BigInt(last + 1)) - (1n << BigInt(first));
}

export function single(byte: number): ByteSet {
  return 1n << BigInt(byte);
}

export function has(set: ByteSet, byte: number): boolean {
  return (set & single(byte)) !== 0n;
}

export function complement(set: ByteSet): ByteSet {
  return ALL ^ set;
}

/** Each argument is one character, or the two ends of a range. */
function spans(...ends: string[]): ByteSet {
  return ends.reduce((set, span) => set | range(span.charCodeAt(0), span.charCodeAt(span.length - 1)), 0n);
}

const UPPER = spans("AZ");
const LOWER = spans("az");
const DIGIT = spans("09");
const SPACE = spans("\t\r", " ");
export const LETTER = UPPER | LOWER;
const WORD = LETTER | DIGIT | spans("_");
export const NOT_NEWLINE = complement(spans("\n"));

/** Adds the other case of each letter. The C locale has no letters outside ASCII. */
export function bothCases(set: ByteSet): ByteSet {
  return set | ((set & UPPER) << 32n) | ((set & LOWER) >> 32n);
}

/** By the letter after the backslash. PCRE fixes \h and \v whatever the locale, hence their high bytes. */
export const SHORTHANDS: ReadonlyMap<string, ByteSet> = new Map(
  Object.entries({
    d: DIGIT,
    s: SPACE,
    w: WORD,
    h: spans("\t", " ", "\xa0"),
    v: spans("\n\r", "\x85"),
  }).flatMap(([letter, set]): [string, ByteSet][] => [
    [letter, set],
    [letter.toUpperCase(), complement(set)],
  ]),
);

export const POSIX_CLASSES: ReadonlyMap<string, ByteSet> = new Map(
  Object.entries({
    alnum: LETTER | DIGIT,
    alpha: LETTER,
    ascii: spans("\0\x7f"),
    blank: spans("\t", " "),
    cntrl: spans("\0\x1f", "\x7f"),
    digit: DIGIT,
    graph: spans("!~"),
    lower: LOWER,
    print: spans(" ~"),
    punct: spans("!/", ":@", "[`", "{~"),
    space: SPACE,
    upper: UPPER,
    word: WORD,
    xdigit: spans("09", "AF", "af"),
  }),
);

/** The properties that RegExp spells differently or lacks. */
const PROPERTY_ALIASES: ReadonlyMap<string, string> = new Map([
  ["any", "\\p{Any}"],
  ["l&", "\\p{LC}"],
  ["lc", "\\p{LC}"],
  ["xan", "\\p{L}\\p{N}"],
  ["xwd", "\\p{L}\\p{N}_"],
  ["xsp", "\\p{Z}\\t-\\r\\x85"],
  ["xps", "\\p{Z}\\t-\\r\\x85"],
  ["xuc", "$@`\\xa0-\\xff"],
]);

/** The bytes of \p{name}. Without UTF, PCRE reads a byte as the code point of the same number. */
export function property(name: string): ByteSet | undefined {
  const loose = name.replace(/[ _-]/g, "").toLowerCase();
  let members = PROPERTY_ALIASES.get(loose);
  if (members === undefined) {
    if (!/^[a-z]+$/.test(loose)) return undefined;
    const title = loose.charAt(0).toUpperCase() + loose.slice(1);
    members = `\\p{${loose.length <= 2 && loose !== "yi" ? "gc" : "sc"}=${title}}`;
  }
  let matcher: RegExp;
  try {
    matcher = new RegExp(`[${members}]`, "u");
  } catch {
    return undefined;
  }
  let set = 0n;
  for (let byte = 0; byte < 256; byte++) if (matcher.test(String.fromCharCode(byte))) set |= single(byte);
  return set;
}
