/** A client's side of HPACK, which uses every representation of RFC 7541 §6. */
import fc from "fast-check";
import { STATIC_TABLE } from "#src/http/http2/field.js";
import { huffmanLength, putHuffman } from "#src/http/http2/huffman.js";
import { uint } from "../inputs.js";

export const sizeOf = (fields) => fields.reduce((sum, [name, value]) => sum + name.length + value.length + 32, 0);

export function huffman(text) {
  const bytes = Buffer.alloc(huffmanLength(text));
  return bytes.toString("latin1", 0, putHuffman(bytes, 0, text));
}

function integer(flag, mask, value) {
  if (value < mask) return uint(flag | value, 1);
  const digits = [];
  for (let rest = value - mask; rest > 0 || digits.length === 0; rest >>= 7) digits.push(rest & 127);
  return String.fromCharCode(flag | mask, ...digits.map((digit, at) => (at < digits.length - 1 ? digit | 128 : digit)));
}

function string(text, isCoded) {
  const bytes = isCoded ? huffman(text) : text;
  return integer(isCoded ? 128 : 0, 127, bytes.length) + bytes;
}

const PREFIXES = { indexing: [64, 63], withoutIndexing: [0, 15], neverIndexed: [16, 15] };

/** How to write fields. These are used in turn and again. */
export const styles = fc.array(
  fc.record({
    literal: fc.constantFrom("indexing", ...Object.keys(PREFIXES)),
    looksUp: fc.constantFrom(true, true, false),
    isCoded: fc.boolean(),
  }),
  { minLength: 1, maxLength: 4 },
);

export class BlockWriter {
  /** The newest first. */
  table = [];
  maxBytes = 4096;
  written = 0;

  constructor(styles) {
    this.styles = styles;
  }

  block(fields, tableSizes = []) {
    return tableSizes.map((bytes) => this.resize(bytes)).join("") + fields.map((field) => this.field(field)).join("");
  }

  resize(maxBytes) {
    this.maxBytes = maxBytes;
    while (sizeOf(this.table) > maxBytes) this.table.pop();
    return integer(32, 31, maxBytes);
  }

  field([name, value]) {
    const { literal, looksUp, isCoded } = this.styles[this.written++ % this.styles.length];
    const known = looksUp ? [...STATIC_TABLE.map((entry) => [entry.name, entry.value]), ...this.table] : [];
    const whole = known.findLastIndex((entry) => entry[0] === name && entry[1] === value) + 1;
    if (whole > 0) return integer(128, 127, whole);
    const index = known.findLastIndex((entry) => entry[0] === name) + 1;
    if (literal === "indexing") {
      this.table.unshift([name, value]);
      this.resize(this.maxBytes);
    }
    return integer(...PREFIXES[literal], index) + (index === 0 ? string(name, isCoded) : "") + string(value, isCoded);
  }
}
