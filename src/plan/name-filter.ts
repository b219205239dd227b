/** A Bloom filter of a directory's names. It can say for certain that a name is not among them. */
import { hashText } from "../http/hash.js";

/** With three probes, about one missing name in a thousand passes for present. */
const BYTES_PER_NAME = 4;
const PROBES = 3;

/** Some directories ignore letter case and Unicode's forms, so a name counts as the ASCII that could find it. */
function folded(name: string): string {
  if (!/[\x80-\xff]/.test(name)) return name.toLowerCase();
  const text = Buffer.from(name, "latin1").toString().normalize("NFKD").toLowerCase().toUpperCase();
  return text.replace(/[^ -~]/g, "").toLowerCase();
}

const bitOf = (hash: number, probe: number, bytes: number): number =>
  ((hash + probe * Math.imul(hash >>> 11, 0x9e3779b1)) >>> 0) % (bytes * 8);

export function encodeNames(names: readonly string[]): string {
  const bits = Buffer.alloc(BYTES_PER_NAME * (names.length + 16));
  for (const name of names) {
    const hash = hashText(folded(name));
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(hash, probe, bits.length);
      bits[bit >> 3] = (bits[bit >> 3] as number) | (1 << (bit & 7));
    }
  }
  return bits.toString("base64");
}

export class NameFilter {
  private readonly bits: Uint8Array;

  constructor(encoded: string) {
    this.bits = new Uint8Array(Buffer.from(encoded, "base64"));
  }

  /** `name` is ASCII. */
  lacks(name: string): boolean {
    const hash = hashText(name.toLowerCase());
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(hash, probe, this.bits.length);
      if (((this.bits[bit >> 3] as number) & (1 << (bit & 7))) === 0) return true;
    }
    return false;
  }
}
