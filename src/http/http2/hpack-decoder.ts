import { textIn } from "../bytes.js";
import { Field, STATIC_TABLE } from "./field.js";
import { ConnectionError, ErrorCode } from "./frames.js";
import { decodeHuffman } from "./huffman.js";

/** SETTINGS_HEADER_TABLE_SIZE, which Pinion leaves at its initial value. */
export const TABLE_BYTES = 4096;

/** A longer block is not worth remembering, since much of it is not indexed. */
const MAX_REPEATED_BYTES = 256;

const PATH_INDEXES = [4, 5];

function holds(bytes: Buffer, start: number, known: readonly number[]): boolean {
  for (let i = 0; i < known.length; i++) if (bytes[start + i] !== known[i]) return false;
  return true;
}

/** A typed array would cost far more to make, and to keep for an idle connection. */
function listIn(bytes: Buffer, start: number, end: number): number[] {
  const list = new Array<number>(end - start);
  for (let at = start; at < end; at++) list[at - start] = bytes[at] as number;
  return list;
}

const broken = (cause: string): ConnectionError =>
  new ConnectionError(ErrorCode.Compression, `sent a header block with ${cause}`);

/** Decodes the header blocks of one connection (RFC 7541). */
export class HpackDecoder {
  /** The dynamic table, the newest last. */
  private readonly table: Field[] = [];
  private tableBytes = 0;
  private maxTableBytes = TABLE_BYTES;
  private at = 0;
  /** The last block's bytes on each side of the value of its :path, if it had one as a literal and left the table alone. */
  private beforePath: readonly number[] | undefined = undefined;
  private afterPath: readonly number[] = [];

  /**
   * Undefined if the fields come to more than `maxListBytes`, as RFC 9113 §6.5.2 counts them; the table is kept in step
   * even then. Throws a ConnectionError.
   */
  decode(bytes: Buffer, start: number, end: number, maxListBytes: number): Field[] | undefined {
    const fields: Field[] = [];
    let listBytes = 0;
    let mayRepeat = end - start <= MAX_REPEATED_BYTES;
    this.beforePath = undefined;
    let pathStart = -1;
    let pathEnd = -1;
    for (this.at = start; this.at < end; ) {
      const fieldStart = this.at;
      const first = bytes[fieldStart] as number;
      let field: Field;
      if (first >= 128) field = this.entry(this.integer(bytes, end, 127));
      else if (first < 32) {
        field = this.literal(bytes, end, 15);
        if (PATH_INDEXES.includes(first & 15)) [pathStart, pathEnd] = [fieldStart + 1, this.at];
      } else {
        mayRepeat = false;
        if (first < 64) {
          if (listBytes > 0) throw broken("a table size after a field");
          this.resize(this.integer(bytes, end, 31));
          continue;
        }
        field = this.remember(this.literal(bytes, end, 63));
      }
      listBytes += field.size;
      if (listBytes <= maxListBytes) fields.push(field);
    }
    if (mayRepeat && pathStart >= 0) {
      this.beforePath = listIn(bytes, start, pathStart);
      this.afterPath = listIn(bytes, pathEnd, end);
    }
    return listBytes <= maxListBytes ? fields : undefined;
  }

  get mayRepeat(): boolean {
    return this.beforePath !== undefined;
  }

  /**
   * The :path of a block that differs from the last decoded one in nothing else, as a page's images do. That spares a
   * look at each field, which is a tenth of what such a request costs. It changes nothing, so `decode` may follow.
   */
  pathIfRepeated(bytes: Buffer, start: number, end: number): string | undefined {
    const { beforePath, afterPath } = this;
    if (beforePath === undefined || end - start > MAX_REPEATED_BYTES) return undefined;
    const pathEnd = end - afterPath.length;
    this.at = start + beforePath.length;
    // A length of one byte, which must lead exactly to what follows.
    const length = this.at < pathEnd ? (bytes[this.at] as number) & 127 : 127;
    if (length === 127 || this.at + 1 + length !== pathEnd) return undefined;
    return holds(bytes, start, beforePath) && holds(bytes, pathEnd, afterPath) ? this.text(bytes, pathEnd) : undefined;
  }

  /** §5.1. `mask` covers the prefix's bits. */
  private integer(bytes: Buffer, end: number, mask: number): number {
    let value = (bytes[this.at++] as number) & mask;
    if (value < mask) return value;
    for (let shift = 0; shift <= 21 && this.at < end; shift += 7) {
      const byte = bytes[this.at++] as number;
      value += (byte & 127) << shift;
      if (byte < 128) return value;
    }
    throw broken("a number that is too long or cut short");
  }

  private text(bytes: Buffer, end: number): string {
    if (this.at === end) throw broken("a field that is cut short");
    const isCoded = (bytes[this.at] as number) >= 128;
    const length = this.integer(bytes, end, 127);
    const start = this.at;
    this.at += length;
    if (this.at > end) throw broken("a field that is cut short");
    const text = isCoded ? decodeHuffman(bytes, start, this.at) : textIn(bytes, start, this.at);
    if (text === undefined) throw broken("a wrong Huffman code");
    return text;
  }

  private literal(bytes: Buffer, end: number, mask: number): Field {
    const index = this.integer(bytes, end, mask);
    if (index === 0) return new Field(this.text(bytes, end), this.text(bytes, end));
    const { name, role } = this.entry(index);
    return new Field(name, this.text(bytes, end), role);
  }

  private entry(index: number): Field {
    const { table } = this;
    if (index === 0 || index > STATIC_TABLE.length + table.length) throw broken(`the unknown index ${index}`);
    const isStatic = index <= STATIC_TABLE.length;
    return (isStatic ? STATIC_TABLE[index - 1] : table[table.length + STATIC_TABLE.length - index]) as Field;
  }

  private remember(field: Field): Field {
    this.table.push(field);
    this.tableBytes += field.size;
    this.evict();
    return field;
  }

  private resize(bytes: number): void {
    if (bytes > TABLE_BYTES) throw broken(`a table of ${bytes} bytes`);
    this.maxTableBytes = bytes;
    this.evict();
  }

  private evict(): void {
    while (this.tableBytes > this.maxTableBytes) this.tableBytes -= (this.table.shift() as Field).size;
  }
}
