import { ownCopy, putText, toBuffer } from "../http/bytes.js";
import { formatHttpDate } from "../http/date.js";
import { encodeBlock, listOf } from "../http/http2/hpack-encoder.js";
import type { Range } from "../http/ranges.js";
import { clock } from "../system/clock.js";

/** Literal bytes, or a part of the plan's content. */
export type Part = Uint8Array | Range;

interface HttpDate {
  readonly text: string;
  readonly bytes: Buffer;
}

let datesSecond = 0;
const dates = new Map<number, HttpDate>();

function dateIn(seconds: number): HttpDate {
  if (datesSecond !== clock.second) dates.clear();
  datesSecond = clock.second;
  let date = dates.get(seconds);
  if (date === undefined) {
    const text = formatHttpDate(clock.second + seconds);
    date = { text, bytes: toBuffer(text) };
    dates.set(seconds, date);
  }
  return date;
}

/** In place of a gap's seconds: the gap is a count, whose length may change. */
const COUNT = Number.NaN;

function countIn(gap: string): number {
  const [since = 0, least = 0] = gap.split(">").map(Number);
  return Math.max(clock.second - since, least);
}

/**
 * Replaces each `relativeDate` and `secondsSince`; no checked field holds a NUL of its own. `gaps` receives where each
 * begins, and its seconds.
 */
export function withDates(template: string, gaps?: number[]): string {
  let text = "";
  let at = 0;
  for (let open = template.indexOf("\0"); open >= 0; open = template.indexOf("\0", at)) {
    const close = template.indexOf("\0", open + 1);
    const gap = template.slice(open + 1, close);
    const seconds = Number(gap);
    text += template.slice(at, open);
    gaps?.push(text.length, seconds);
    text += Number.isNaN(seconds) ? countIn(gap) : dateIn(seconds).text;
    at = close + 1;
  }
  return text + template.slice(at);
}

const NO_GAPS: readonly number[] = [];

/** False if the bytes have to be made anew. */
function renewDates(bytes: Uint8Array, gaps: readonly number[]): boolean {
  if (gaps.includes(COUNT)) return false;
  for (let at = 0; at < gaps.length; at += 2) bytes.set(dateIn(gaps[at + 1] as number).bytes, gaps[at]);
  return true;
}

/** Does for HTTP/2 what `withDates` does for header lines. */
function blockWithDates(status: number, template: string, gaps: number[]): Uint8Array {
  const list = listOf(status, template);
  const dated = [...list.entries()].filter(([, [, value]]) => value.includes("\0"));
  const ownGaps = dated.map(([, field]) => {
    const found: number[] = [];
    field[1] = withDates(field[1], found);
    return found;
  });
  const offsets = new Map(dated.map(([position]) => [position, 0]));
  const block = encodeBlock(list, offsets);
  for (const [n, offset] of [...offsets.values()].entries())
    gaps.push(...(ownGaps[n] as number[]).map((number, at) => (at % 2 === 0 ? offset + number : number)));
  return block;
}

const statusLine = (status: number, reason: string): string =>
  status === 200 && reason === "OK" ? "HTTP/1.1 200 OK\r\n" : `HTTP/1.1 ${status} ${reason}\r\n`;

const fieldName = (line: string): string => line.slice(0, line.indexOf(":")).toLowerCase();

export function withoutFields(fields: string, names: readonly string[]): string {
  return fields.replace(/[^\n]*\n/g, (line) => (names.includes(fieldName(line)) ? "" : line));
}

/** One of the answers that a plan can give: the whole, a part, or "not modified". */
export class Response {
  /** The content, if it is one piece in memory. */
  readonly bytes: Uint8Array | undefined;
  private head: Buffer | undefined = undefined;
  private headSecond = 0;
  /** For each date in the head, where it is and how many seconds ahead. All dates have one length. */
  private gaps: readonly number[] = NO_GAPS;
  /** The same three for HTTP/2. */
  private block: { readonly bytes: Uint8Array; second: number; readonly gaps: readonly number[] } | undefined =
    undefined;

  /** `size` is undefined for a stream of unknown length. `isKept` says that it will be used again. */
  constructor(
    readonly status: number,
    private readonly reason: string,
    private readonly template: string,
    readonly parts: readonly Part[],
    readonly size: number | undefined,
    readonly isKept = false,
  ) {
    const [first] = parts;
    this.bytes = parts.length === 1 && first instanceof Uint8Array ? first : undefined;
  }

  /** The header lines with their dates filled in. */
  get fields(): string {
    return withDates(this.template);
  }

  /** `name` is in lower case. */
  field(name: string): string | undefined {
    const values = this.fields.split("\r\n").filter((line) => fieldName(line) === name);
    return values.length > 0 ? values.map((line) => line.slice(name.length + 2)).join(", ") : undefined;
  }

  /** The status line and header lines of HTTP/1, without those about the connection. */
  headText(gaps?: number[]): string {
    return withDates(statusLine(this.status, this.reason) + this.template, gaps);
  }

  /** The same, for a response that is kept. */
  headBytes(): Buffer {
    if (this.head === undefined) return this.makeHead();
    if (this.headSecond === clock.second) return this.head;
    if (!renewDates(this.head, this.gaps)) return this.makeHead();
    this.headSecond = clock.second;
    return this.head;
  }

  /** The status and fields as HPACK writes them, for any connection. */
  headerBlock(): Uint8Array {
    const { block } = this;
    if (block === undefined) return this.makeBlock();
    if (block.second === clock.second) return block.bytes;
    if (!renewDates(block.bytes, block.gaps)) return this.makeBlock();
    block.second = clock.second;
    return block.bytes;
  }

  private makeBlock(): Uint8Array {
    const gaps: number[] = [];
    const bytes = blockWithDates(this.status, this.template, gaps);
    this.block = { bytes: this.isKept ? ownCopy(bytes) : bytes, second: clock.second, gaps };
    return this.block.bytes;
  }

  private makeHead(): Buffer {
    const gaps: number[] = [];
    const text = this.headText(gaps);
    this.gaps = gaps;
    // It stays out of Node's pool, where it would pin a whole slab.
    this.head = Buffer.allocUnsafeSlow(text.length);
    putText(this.head, text, 0);
    this.headSecond = clock.second;
    return this.head;
  }
}
