import { formatHttpDate } from "../http/date.js";
import type { Range } from "../http/ranges.js";
import { clock } from "../system/clock.js";

/** Literal bytes, or a part of the plan's content. */
export type Part = Uint8Array | Range;

let datesSecond = 0;
const dates = new Map<number, string>();

function dateIn(seconds: number): string {
  if (datesSecond !== clock.second) dates.clear();
  datesSecond = clock.second;
  const date = dates.get(seconds) ?? formatHttpDate(clock.second + seconds);
  dates.set(seconds, date);
  return date;
}

const fieldName = (line: string): string => line.slice(0, line.indexOf(":")).toLowerCase();

export function withoutFields(fields: string, names: readonly string[]): string {
  return fields.replace(/[^\n]*\n/g, (line) => (names.includes(fieldName(line)) ? "" : line));
}

/** One of the answers that a plan can give: the whole, a part, or "not modified". */
export class Response {
  private head: Buffer | undefined = undefined;
  private headSecond = 0;

  /** `size` is undefined for a stream of unknown length. `isKept` says that it will be used again. */
  constructor(
    readonly status: number,
    private readonly reason: string,
    private readonly template: string,
    readonly parts: readonly Part[],
    readonly size: number | undefined,
    private readonly isKept = false,
  ) {}

  /** The header lines with their dates filled in. */
  get fields(): string {
    const pieces = this.template.split("\0");
    let text = pieces[0] as string;
    for (let at = 1; at < pieces.length; at += 2) text += dateIn(Number(pieces[at])) + pieces[at + 1];
    return text;
  }

  /** `name` is in lower case. */
  field(name: string): string | undefined {
    const values = this.fields.split("\r\n").filter((line) => fieldName(line) === name);
    return values.length > 0 ? values.map((line) => line.slice(name.length + 2)).join(", ") : undefined;
  }

  /** The status line and header lines of HTTP/1, without those about the connection. */
  headBytes(): Buffer {
    if (this.head !== undefined && this.headSecond === clock.second) return this.head;
    const text = `HTTP/1.1 ${this.status} ${this.reason}\r\n${this.fields}`;
    // What is kept stays out of Node's pool, where it would pin a whole slab. Its length never changes.
    this.head ??= this.isKept ? Buffer.allocUnsafeSlow(text.length) : Buffer.allocUnsafe(text.length);
    this.head.write(text, "latin1");
    this.headSecond = clock.second;
    return this.head;
  }
}
