/** Recognises a head's names by their bytes in llhttp's memory, which V8 compares faster than text. */
import { type FieldNames, MAX_LIST_BYTES, namesIn } from "./field-names.js";
import { parsedWord } from "./llhttp.js";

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

/** `namesIn` for the head that llhttp has just parsed. */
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
