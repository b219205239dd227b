/** Berkeley DB's hash files: buckets that are chains of pages, with long keys and values on overflow pages. */
import type { OpenFile } from "../../request/files.js";
import { DbmFault, damaged, readBytes } from "./pages.js";

const HASH_MAGIC = 0x061561;
const OTHER_FORMATS: readonly (readonly [start: RegExp, name: string])[] = [
  [/^([\xcd-\xcf\xd0\xd1]\x9a\x57\x13|\x13\x57\x9a)/, "a GDBM file"],
  [/^.{12}(\x62\x31\x05\0|\0\x05\x31\x62)/s, "a Berkeley DB B-tree"],
  [/^.{12}\0\x06\x15\x61/s, "a Berkeley DB file of a big-endian machine"],
  [/^SQLite format/, "an SQLite database"],
];

/** Offsets in the first page. */
const Meta = {
  magic: 12,
  version: 16,
  pageBytes: 20,
  cipher: 24,
  features: 26,
  lastPage: 32,
  flags: 48,
  maxBucket: 72,
  highMask: 76,
  lowMask: 80,
  sampleHash: 92,
  spares: 96,
  bytes: 224,
} as const;
/** Offsets in any other. */
const Page = { next: 16, entries: 20, overflowBytes: 22, content: 26 } as const;
const INLINE_ITEM = 1;
const OVERFLOW_ITEM = 3;
/** A file records the hash of this, to show which function it uses. */
const SAMPLE_KEY = "%$sniglet^&\0";

/** FNV-1, from zero. */
const hashOf = (key: Buffer): number => key.reduce((hash, byte) => (Math.imul(hash, 16777619) ^ byte) >>> 0, 0);

function readMeta(file: OpenFile): Buffer {
  const meta = readBytes(file, 0, Meta.bytes);
  if (meta.length < Meta.bytes || meta.readUInt32LE(Meta.magic) !== HASH_MAGIC) {
    const format = OTHER_FORMATS.find(([start]) => start.test(meta.toString("latin1")))?.[1] ?? "not a DBM file";
    throw new DbmFault(`is ${format}; Pinion reads Berkeley DB hash files and SDBM, as htdbm and httxt2dbm write them`);
  }
  const version = meta.readUInt32LE(Meta.version);
  const isPlain = !meta[Meta.cipher] && !meta[Meta.features] && !meta.readUInt32LE(Meta.flags);
  if (version < 7 || version > 10 || !isPlain || meta.readUInt32LE(Meta.sampleHash) !== hashOf(Buffer.from(SAMPLE_KEY)))
    throw new DbmFault("uses a version or an option of Berkeley DB that Pinion does not read");
  return meta;
}

class HashFile {
  private readonly meta: Buffer;
  private readonly pageBytes: number;
  private readonly lastPage: number;

  constructor(private readonly file: OpenFile) {
    this.meta = readMeta(file);
    this.pageBytes = this.meta.readUInt32LE(Meta.pageBytes);
    this.lastPage = this.meta.readUInt32LE(Meta.lastPage);
    if (this.pageBytes < 512 || this.pageBytes > 65536 || (this.lastPage + 1) * this.pageBytes > file.info.size)
      damaged();
  }

  fetch(key: Buffer): Buffer | undefined {
    for (const page of this.chainFrom(this.bucketPageOf(key))) {
      const entries = page.readUInt16LE(Page.entries);
      if (Page.content + 2 * entries > page.length) damaged();
      for (let index = 0; index + 1 < entries; index += 2) {
        const item = itemOf(page, index);
        if (lengthOf(item) === key.length && this.contentOf(item).equals(key))
          return this.contentOf(itemOf(page, index + 1));
      }
    }
    return undefined;
  }

  /** Buckets are added in runs that double their number, and each run has its offset among the spares. */
  private bucketPageOf(key: Buffer): number {
    const { meta } = this;
    let bucket = (hashOf(key) & meta.readUInt32LE(Meta.highMask)) >>> 0;
    if (bucket > meta.readUInt32LE(Meta.maxBucket)) bucket = (bucket & meta.readUInt32LE(Meta.lowMask)) >>> 0;
    return bucket > this.lastPage ? damaged() : bucket + meta.readUInt32LE(Meta.spares + 4 * (32 - Math.clz32(bucket)));
  }

  private *chainFrom(first: number): Generator<Buffer> {
    const seen = new Set<number>();
    for (let number = first; number !== 0; ) {
      if (number > this.lastPage || seen.has(number)) damaged();
      seen.add(number);
      const page = readBytes(this.file, number * this.pageBytes, this.pageBytes);
      yield page;
      number = page.readUInt32LE(Page.next);
    }
  }

  private contentOf(item: Buffer): Buffer {
    const length = lengthOf(item);
    if (item[0] === INLINE_ITEM) return item.subarray(1);
    const pieces = Array.from(this.chainFrom(item.readUInt32LE(4)), (page) =>
      page.subarray(Page.content, Page.content + page.readUInt16LE(Page.overflowBytes)),
    );
    const content = Buffer.concat(pieces);
    return content.length === length ? content : damaged();
  }
}

/** Keys and values take turns, and lie backwards from the page's end. */
function itemOf(page: Buffer, index: number): Buffer {
  const offsetOf = (one: number): number => (one < 0 ? page.length : page.readUInt16LE(Page.content + 2 * one));
  return page.subarray(offsetOf(index), offsetOf(index - 1));
}

function lengthOf(item: Buffer): number {
  if (item[0] === INLINE_ITEM) return item.length - 1;
  return item[0] === OVERFLOW_ITEM && item.length >= 12 ? item.readUInt32LE(8) : damaged();
}

export const fetchBerkeleyDb = (file: OpenFile, key: Buffer): Buffer | undefined => new HashFile(file).fetch(key);
