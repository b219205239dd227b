import { createHash } from "node:crypto";
import type { Addon } from "./addon.js";

const RECORDS = 4096;
const CELLS_PER_RECORD = 14;
const RECORD_BYTES = 8 + 4 * CELLS_PER_RECORD;
/** A text takes a chain of records, each with a length, the next one's handle and this many bytes. */
const TEXT_BYTES = 4 * (CELLS_PER_RECORD - 2);
const MAX_TEXT_RECORDS = RECORDS / 4;
/** The bit of a lasting record's key. */
const LASTS = 2n;

/** After the records comes the number of rows, and then the rows: one for each child, with a count for each record. */
export const ROW_COUNT_OFFSET = RECORDS * RECORD_BYTES;
export const ROW_BYTES = 4 * RECORDS;
export const MAX_ROWS = 256;
export const rowOffset = (row: number): number => ROW_COUNT_OFFSET + 8 + row * ROW_BYTES;

/** The file that a generation's children share, and this child's row in it. */
export interface CellsPlace {
  readonly fd: number;
  readonly row: number;
}

/** What a thread needs to reach the cells: their file, or memory that its child alone has. */
export type CellsSource = CellsPlace | SharedArrayBuffer;

function ownMemory(): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(rowOffset(1));
  new Int32Array(memory, ROW_COUNT_OFFSET, 1)[0] = 1;
  return memory;
}

/** Small records of integers that all children and their threads share, for use with Atomics. They start as zeros. */
export class SharedCells {
  private readonly keys: BigInt64Array;
  private readonly all: Int32Array;
  private readonly row: number;
  private readonly found = new Map<string, Int32Array>();

  constructor(
    readonly source: CellsSource = ownMemory(),
    addon?: Addon,
  ) {
    const memory = "fd" in source ? addon?.mapShared(source.fd, rowOffset(MAX_ROWS)) : source;
    if (typeof memory !== "object") throw new Error("the state that children share cannot be mapped");
    this.keys = new BigInt64Array(memory);
    this.all = new Int32Array(memory);
    this.row = "fd" in source ? source.row : 0;
  }

  /** The fourteen integers of this name. Names are never given back, so they must come from the configuration. */
  record(name: string): Int32Array {
    return this.found.get(name) ?? this.claim(name, 0n);
  }

  /** One that BalancerPersist keeps across restarts. A change to what its cells mean needs a new format version there. */
  lastingRecord(name: string): Int32Array {
    return this.found.get(name) ?? this.claim(name, LASTS);
  }

  /** Changes this child's part of a record's count, which is forgotten when the child ends. For the listener alone. */
  addToCount(record: Int32Array, amount: number): void {
    const at = rowOffset(this.row) / 4 + indexOf(record);
    this.all[at] = (this.all[at] as number) + amount;
  }

  /** The sum over the living children. */
  countOf(record: Int32Array): number {
    let sum = 0;
    for (let row = Atomics.load(this.all, ROW_COUNT_OFFSET / 4) - 1; row >= 0; row--)
      sum += this.all[rowOffset(row) / 4 + indexOf(record)] as number;
    return sum;
  }

  /** Stores a text for good, and returns a positive handle that fits a cell. Undefined if there is no more room. */
  keepText(text: string): number | undefined {
    const used = this.lastingRecord("texts");
    const next = text.length > TEXT_BYTES ? this.keepText(text.slice(TEXT_BYTES)) : 0;
    if (next === undefined || Atomics.load(used, 0) >= MAX_TEXT_RECORDS) return undefined;
    const record = this.lastingRecord(`text ${text}`);
    // Threads that race here write the same bytes.
    const length = Buffer.from(record.buffer, record.byteOffset + 8, TEXT_BYTES).write(text, "latin1");
    Atomics.store(record, 1, next);
    if (Atomics.exchange(record, 0, length + 1) === 0) Atomics.add(used, 0, 1);
    return indexOf(record) + 1;
  }

  textOf(handle: number): string {
    if (handle === 0) return "";
    const record = this.recordAt(handle - 1);
    const bytes = Buffer.from(record.buffer, record.byteOffset + 8, Atomics.load(record, 0) - 1);
    return bytes.toString("latin1") + this.textOf(Atomics.load(record, 1));
  }

  private recordAt(index: number): Int32Array {
    return new Int32Array(this.all.buffer, index * RECORD_BYTES + 8, CELLS_PER_RECORD);
  }

  private claim(name: string, mark: bigint): Int32Array {
    const hash = createHash("sha256").update(name).digest();
    const key = (hash.readBigInt64LE(0) & ~LASTS) | mark | 1n;
    for (let step = 0; step < RECORDS; step++) {
      const index = (hash.readUInt32LE(8) + step) % RECORDS;
      const owner = Atomics.compareExchange(this.keys, (index * RECORD_BYTES) / 8, 0n, key);
      if (owner !== 0n && owner !== key) continue;
      const record = this.recordAt(index);
      this.found.set(name, record);
      return record;
    }
    throw new Error(`more than ${RECORDS} shared records are in use`);
  }
}

/** A copy of all the records, in which only the lasting ones that have been written to remain. */
export function onlyLasting(records: Buffer): Buffer {
  const kept = Buffer.alloc(ROW_COUNT_OFFSET);
  const keyAt = (at: number): bigint => records.readBigInt64LE(at);
  for (let start = 0; start < ROW_COUNT_OFFSET; start += RECORD_BYTES) {
    const record = records.subarray(start, start + RECORD_BYTES);
    if (!(keyAt(start) & LASTS) || !record.subarray(8).some(Boolean)) continue;
    record.copy(kept, start);
    // The search for a record ends at the first free place, so the keys that it passes on its way must stay.
    for (let step = 1; step < RECORDS; step++) {
      const before = (start - step * RECORD_BYTES + ROW_COUNT_OFFSET) % ROW_COUNT_OFFSET;
      if (keyAt(before) === 0n || kept.readBigInt64LE(before) !== 0n) break;
      kept.writeBigInt64LE(keyAt(before), before);
    }
  }
  return kept;
}

const indexOf = (record: Int32Array): number => (record.byteOffset - 8) / RECORD_BYTES;
