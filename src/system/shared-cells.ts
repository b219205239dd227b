import { createHash } from "node:crypto";

const RECORDS = 4096;
const CELLS_PER_RECORD = 14;
const RECORD_BYTES = 8 + 4 * CELLS_PER_RECORD;

export const SHARED_CELLS_BYTES = RECORDS * RECORD_BYTES;

/** Small records of integers that all of a child's worker threads share, for use with Atomics. They start as zeros. */
export class SharedCells {
  private readonly keys: BigInt64Array;
  private readonly found = new Map<string, Int32Array>();

  constructor(private readonly memory = new SharedArrayBuffer(SHARED_CELLS_BYTES)) {
    this.keys = new BigInt64Array(memory);
  }

  /** The fourteen integers of this name. Names are never given back, so they must come from the configuration. */
  record(name: string): Int32Array {
    const record = this.found.get(name) ?? this.claim(name);
    this.found.set(name, record);
    return record;
  }

  private claim(name: string): Int32Array {
    const hash = createHash("sha256").update(name).digest();
    const key = hash.readBigInt64LE(0) | 1n;
    for (let step = 0; step < RECORDS; step++) {
      const at = ((hash.readUInt32LE(8) + step) % RECORDS) * RECORD_BYTES;
      const owner = Atomics.compareExchange(this.keys, at / 8, 0n, key);
      if (owner === 0n || owner === key) return new Int32Array(this.memory, at + 8, CELLS_PER_RECORD);
    }
    throw new Error(`more than ${RECORDS} shared records are in use`);
  }
}
