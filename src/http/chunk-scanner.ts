/**
 * Stands before llhttp in a chunked body, as HeadScanner does in a head. It holds each line to httpd's rules, which are
 * both stricter and looser than llhttp's, and shows llhttp only the plainest form: no extensions, blanks or bare LFs.
 */
import { toBuffer, trim } from "./bytes.js";
import { isFieldValue } from "./fields.js";
import { ChunkedParser } from "./llhttp.js";

const CR = 13;
const LF = 10;
const MAX_LINE_BYTES = 64 * 1024;
/** A size of more digits could not be counted exactly. */
const MAX_DIGITS = 13;
/** RFC 9112 §7.1.1. As in httpd, an extension may hold anything but control characters. */
const SIZE_LINE = /^(?=[0-9a-f])0*([0-9a-f]{0,13})[ \t]{0,10}(?:;[^\x00-\x08\x0a-\x1f\x7f]*)?$/i;
/** Until a line is whole, only this much of it is looked at again with each read. */
const CHECKED_BYTES = 32;
/** Among trailers they mean nothing (RFC 9110 §6.5.1), but llhttp would act on them. */
const FRAMING_FIELD = /^(content-length|transfer-encoding|(proxy-)?connection|upgrade):/i;

enum Expected {
  Size,
  Content,
  /** The line end after a chunk's content. */
  ChunkEnd,
  Trailer,
}

const hexValue = (byte: number): number =>
  byte >= 48 && byte <= 57 ? byte - 48 : (byte | 32) >= 97 && (byte | 32) <= 102 ? (byte | 32) - 87 : -1;

export class ChunkScanner {
  private readonly parser: ChunkedParser;
  private expected = Expected.Size;
  private contentBytes = 0;
  private partial = "";
  /** The last trailer, which the next line may continue. */
  private trailer = "";

  constructor(
    keepsTail: boolean,
    private readonly allowsBareLf: boolean,
  ) {
    this.parser = new ChunkedParser(keepsTail);
  }

  get isComplete(): boolean {
    return this.parser.isComplete;
  }

  get tail(): string {
    return this.parser.tail;
  }

  /** Returns how many bytes belonged to the body, or -1 if it is malformed. A piece is valid during its call only. */
  parse(bytes: Buffer, start: number, end: number, onPiece: (piece: Buffer) => void): number {
    const { parser } = this;
    let at = start;
    while (at < end && !parser.isComplete) {
      const plainEnd = this.partial === "" && this.trailer === "" ? this.passPlain(bytes, at, end) : at;
      // Callers gather the pieces of one call, and llhttp's next input would overwrite those in its memory.
      const take = plainEnd < end ? (piece: Buffer) => onPiece(Buffer.from(piece)) : onPiece;
      // One call takes no more than llhttp's memory holds.
      while (at < plainEnd) {
        const taken = parser.parse(bytes, at, plainEnd, take);
        if (taken <= 0) return -1;
        at += taken;
      }
      if (at === end || parser.isComplete) break;
      const stop = bytes.subarray(0, end).indexOf(LF, at) + 1 || end;
      const line = this.takeLine(bytes.toString("latin1", at, stop));
      if (line === undefined || (line !== "" && parser.parse(toBuffer(line), 0, line.length, () => {}) < 0)) return -1;
      at = stop;
    }
    return at - start;
  }

  /** Goes as far as the bytes need no change, which is usually to their end or the body's. */
  private passPlain(bytes: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end) {
      const { expected } = this;
      if (expected === Expected.Content) {
        const taken = Math.min(this.contentBytes, end - at);
        this.contentBytes -= taken;
        if (this.contentBytes === 0) this.expected = Expected.ChunkEnd;
        at += taken;
        continue;
      }
      let size = 0;
      let stop = at;
      for (; expected === Expected.Size && stop < end && hexValue(bytes[stop] as number) >= 0; stop++)
        size = size * 16 + hexValue(bytes[stop] as number);
      if (stop + 2 > end || bytes[stop] !== CR || bytes[stop + 1] !== LF) break;
      if (expected === Expected.Size && (stop === at || stop - at > MAX_DIGITS)) break;
      at = stop + 2;
      if (expected === Expected.Trailer) break;
      if (expected === Expected.Size) this.beginChunk(size);
      else this.expected = Expected.Size;
    }
    return at;
  }

  private beginChunk(size: number): void {
    this.contentBytes = size;
    this.expected = size > 0 ? Expected.Content : Expected.Trailer;
  }

  /** What llhttp is to see of this part of a line, or undefined if the line is malformed. */
  private takeLine(part: string): string | undefined {
    const text = this.partial + part;
    if (text.length > MAX_LINE_BYTES) return undefined;
    if (!part.endsWith("\n")) {
      const isChecked = this.partial.length >= CHECKED_BYTES;
      this.partial = text;
      return isChecked || this.mayBegin(text.slice(0, CHECKED_BYTES).replace(/\r$/, "")) ? "" : undefined;
    }
    this.partial = "";
    if (!this.allowsBareLf && !text.endsWith("\r\n")) return undefined;
    const line = text.slice(0, text.endsWith("\r\n") ? -2 : -1);
    if (!this.mayBegin(line)) return undefined;
    if (this.expected === Expected.Trailer) return this.takeTrailer(line);
    if (this.expected === Expected.ChunkEnd) {
      this.expected = Expected.Size;
      return "\r\n";
    }
    const digits = SIZE_LINE.exec(line)?.[1] || "0";
    this.beginChunk(Number.parseInt(digits, 16));
    return `${digits}\r\n`;
  }

  /** llhttp refuses a folded line, so a trailer is shown only once the line after it has come. */
  private takeTrailer(line: string): string | undefined {
    const { trailer } = this;
    if (line[0] === " " || line[0] === "\t") {
      this.trailer = `${trailer} ${trim(line)}`;
      return trailer === "" || trim(line) === "" || this.trailer.length > MAX_LINE_BYTES ? undefined : "";
    }
    this.trailer = line;
    const shown = trailer === "" || FRAMING_FIELD.test(trailer) ? "" : `${trailer}\r\n`;
    return line === "" ? `${shown}\r\n` : shown;
  }

  /** A good line cut short is still a good line, so this also judges a whole one. */
  private mayBegin(line: string): boolean {
    if (this.expected === Expected.Size) return SIZE_LINE.test(line);
    return this.expected === Expected.ChunkEnd ? line === "" : isFieldValue(line);
  }
}
