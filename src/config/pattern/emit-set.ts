import { ALL, type ByteSet, complement, has } from "./byte-set.js";

const known = new Map<ByteSet, string>();
const MAX_KNOWN = 1024;

/** RegExp source for one byte out of a set. */
export function emitSet(set: ByteSet): string {
  let source = known.get(set);
  if (source === undefined) {
    source = spell(set);
    if (known.size < MAX_KNOWN) known.set(set, source);
  }
  return source;
}

function spell(set: ByteSet): string {
  if (set === ALL) return "[^]";
  if (set !== 0n && (set & (set - 1n)) === 0n) return spellByte(set.toString(2).length - 1);
  return has(set, 0) && has(set, 0xff) ? `[^${spellRanges(complement(set))}]` : `[${spellRanges(set)}]`;
}

function spellRanges(set: ByteSet): string {
  let source = "";
  for (let byte = 0; byte < 256; byte++) {
    if (!has(set, byte)) continue;
    const first = byte;
    while (has(set, byte + 1)) byte++;
    source += byte === first ? spellByte(byte) : `${spellByte(first)}-${spellByte(byte)}`;
  }
  return source;
}

function spellByte(byte: number): string {
  if (byte < 0x20 || byte > 0x7e) return `\\x${byte.toString(16).padStart(2, "0")}`;
  return String.fromCharCode(byte).replace(/[$()*+\-.?[\\\]^{|}]/, "\\$&");
}
