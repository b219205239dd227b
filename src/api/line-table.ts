import { noteProgress } from "../system/heartbeat.js";

/** The key of a line, or undefined if it has none. */
type KeyOf = (line: string) => string | undefined;

function hashOf(key: string): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x9e3779b1) ^ (hash >>> 15);
  return hash;
}

/**
 * Finds the first line of a text that has a key. It holds the text and a hash table of offsets, where a Map would
 * hold three objects for each line, and no more than 2²⁴ lines.
 */
export class LineTable {
  /** Pairs of a key's hash and its line's offset plus one. At most half of them are in use. */
  private slots = new Int32Array(32);
  private count = 0;

  constructor(
    private readonly text: string,
    private readonly keyOf: KeyOf,
  ) {
    for (let offset = 0; offset < text.length; ) {
      const line = this.lineAt(offset);
      const key = keyOf(line);
      if (key !== undefined) this.add(key, offset);
      offset += line.length + 1;
      noteProgress();
    }
  }

  find(key: string): string | undefined {
    const stored = this.slots[this.slotOf(hashOf(key), key) + 1];
    return stored ? this.lineAt(stored - 1) : undefined;
  }

  private lineAt(offset: number): string {
    const end = this.text.indexOf("\n", offset);
    return this.text.slice(offset, end < 0 ? undefined : end);
  }

  /** Where the key is, or else the free slot where it belongs. */
  private slotOf(hash: number, key?: string): number {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let at = (hash ^ (hash >>> 16)) & mask; ; at = (at + 2) & mask) {
      const stored = slots[at + 1];
      if (!stored || (slots[at] === hash && this.keyOf(this.lineAt(stored - 1)) === key)) return at;
    }
  }

  private put(at: number, hash: number, stored: number): void {
    this.slots[at] = hash;
    this.slots[at + 1] = stored;
  }

  private add(key: string, offset: number): void {
    const hash = hashOf(key);
    const at = this.slotOf(hash, key);
    if (this.slots[at + 1]) return;
    this.put(at, hash, offset + 1);
    if (++this.count * 4 > this.slots.length) this.grow();
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += 2) {
      const hash = old[at] as number;
      const stored = old[at + 1];
      if (stored) this.put(this.slotOf(hash), hash, stored);
    }
  }
}
