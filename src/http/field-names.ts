/**
 * The names of a head's fields. Peers send few different lists of them, so each list is examined once, and a head is
 * then read by position.
 */
import { lowerCase } from "./bytes.js";
import { parsedWord } from "./llhttp.js";
import { interned, memoized } from "./memo.js";

/** What a field means to HTTP/1 itself. */
export enum Meaning {
  None,
  Host,
  Connection,
  KeepAlive,
  Length,
  Codings,
  Expectation,
  /** Range, or an If-… field. */
  Condition,
}

const MEANINGS = new Map([
  ["host", Meaning.Host],
  ["connection", Meaning.Connection],
  ["keep-alive", Meaning.KeepAlive],
  ["content-length", Meaning.Length],
  ["transfer-encoding", Meaning.Codings],
  ["expect", Meaning.Expectation],
  ["range", Meaning.Condition],
]);

const meaningOf = (key: string): Meaning =>
  MEANINGS.get(key) ?? (key.startsWith("if-") ? Meaning.Condition : Meaning.None);

export interface FieldNames {
  /** As they were written, in order. */
  readonly names: readonly string[];
  /** The same in lower case. */
  readonly keys: readonly string[];
  readonly meanings: readonly Meaning[];
  /** `names`, with commas between them. */
  readonly list: string;
}

/** A longer list is not remembered. */
const MAX_LIST_BYTES = 1024;

const examine = memoized((lines): FieldNames => {
  const names = lines === "" ? [] : lines.split("\n");
  const keys = names.map((name) => interned(lowerCase(name)));
  return { names, keys, meanings: keys.map(meaningOf), list: interned(names.join()) };
}, MAX_LIST_BYTES);

/** From `first` on, `spans` holds the start and end of each field's name and value. */
export function namesIn(text: string, spans: readonly number[], first: number): FieldNames {
  const names: string[] = [];
  for (let i = first; i < spans.length; i += 4) names.push(text.slice(spans[i], spans[i + 1]));
  return examine(names.join("\n"));
}

const SLOTS = 256;
/** Each name's length, and then its bytes four at a time. The last four may overlap the others. */
const spelling = new Int32Array(MAX_LIST_BYTES / 4);
const recent = new Array<{ readonly spelling: Int32Array; readonly names: FieldNames } | undefined>(SLOTS).fill(
  undefined,
);

/** Returns how much of `spelling` it has filled, or -1 if there is no room. */
function spell(spans: readonly number[], first: number): number {
  let count = 0;
  for (let i = first; i < spans.length; i += 4) {
    const start = spans[i] as number;
    const last = (spans[i + 1] as number) - 4;
    if (count + ((last - start) >> 2) + 3 > spelling.length) return -1;
    spelling[count++] = last - start;
    for (let at = start; at < last; at += 4) spelling[count++] = parsedWord(at);
    spelling[count++] = parsedWord(last);
  }
  return count;
}

function isSpelt(known: Int32Array, count: number): boolean {
  if (known.length !== count) return false;
  for (let at = 0; at < count; at++) if (known[at] !== spelling[at]) return false;
  return true;
}

/** `namesIn` for the head that llhttp has just parsed. Its bytes are compared ten times faster than its text. */
export function namesJustParsed(text: string, spans: readonly number[], first: number): FieldNames {
  const count = spell(spans, first);
  if (count < 0) return namesIn(text, spans, first);
  let hash = 0;
  for (let at = 0; at < count; at++) hash = (Math.imul(hash, 31) + (spelling[at] as number)) | 0;
  const slot = (Math.imul(hash, 0x9e3779b1) >>> 16) % SLOTS;
  const known = recent[slot];
  if (known !== undefined && isSpelt(known.spelling, count)) return known.names;
  const names = namesIn(text, spans, first);
  recent[slot] = { spelling: spelling.slice(0, count), names };
  return names;
}
