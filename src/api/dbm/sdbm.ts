/** SDBM: a file of pages, and a bitmap that says which of them have been split by the next bit of the hash. */
import type { OpenFile } from "../../request/files.js";
import { damaged, readBytes } from "./pages.js";

const PAGE_BYTES = 1024;

const hashOf = (key: Iterable<number>): number =>
  [...key].reduce((hash, byte) => (Math.imul(hash, 65599) + byte) | 0, 0);

function pageNumberOf(directory: OpenFile, hash: number): number {
  const isSplit = (bit: number): boolean =>
    (((readBytes(directory, Math.floor(bit / 8), 1)[0] ?? 0) >> (bit % 8)) & 1) === 1;
  let depth = 0;
  for (let bit = 0; depth < 31 && isSplit(bit); depth++) bit = 2 * bit + 1 + ((hash >> depth) & 1);
  return hash & (2 ** depth - 1);
}

/** A page starts with a count and that many offsets, of keys and values in turn. Those lie backwards from its end. */
function findInPage(page: Buffer, key: Buffer): Buffer | undefined {
  if (page.length === 0) return undefined;
  const count = page.length === PAGE_BYTES ? page.readUInt16LE(0) : damaged();
  if (count % 2 !== 0 || 2 * count >= PAGE_BYTES) damaged();
  for (let index = 1, end = PAGE_BYTES; index < count; index += 2) {
    const [keyStart, valueStart] = [page.readUInt16LE(2 * index), page.readUInt16LE(2 * index + 2)];
    if (keyStart > end || valueStart > keyStart) damaged();
    if (page.subarray(keyStart, end).equals(key)) return page.subarray(valueStart, keyStart);
    end = valueStart;
  }
  return undefined;
}

export function fetchSdbm(directory: OpenFile, pages: OpenFile, key: Buffer): Buffer | undefined {
  if (pages.info.size % PAGE_BYTES !== 0) damaged();
  // The writer hashed C's chars, which are signed on x86 and not on ARM.
  for (const hash of new Set([hashOf(new Int8Array(key)), hashOf(key)])) {
    const value = findInPage(readBytes(pages, pageNumberOf(directory, hash) * PAGE_BYTES, PAGE_BYTES), key);
    if (value) return value;
  }
  return undefined;
}
