import { toBuffer, trim } from "./bytes.js";
import { isFieldValue, isToken } from "./fields.js";
import { parseHead, SCRATCH_BYTES } from "./llhttp.js";
import { RequestHead } from "./request-head.js";

export interface HeadLimits {
  readonly maxLineBytes: number;
  readonly maxFieldBytes: number;
  /** 0 for any number. */
  readonly maxFields: number;
}

const MAX_BLANK_LINES = 10;
const REQUEST_LINE = /^([^ ]+) ([^\x00-\x20\x7f]+) (HTTP\/[1-9]\.\d)$/;
/** llhttp refuses unknown methods and raw UTF-8 in a target. httpd does not, so llhttp is shown this line instead. */
const STAND_IN = "GET / HTTP/1.1\r\n";

/** Whether the head has only single spaces in its first line, and only CRLF between lines. */
function isPlain(text: string, spans: readonly number[]): boolean {
  const targetEnd = spans[1] as number;
  if (text.charCodeAt(0) < 65 || text.charCodeAt((spans[0] as number) - 2) === 32) return false;
  if (!text.startsWith(" HTTP/1.1\r\n", targetEnd) && !text.startsWith(" HTTP/1.0\r\n", targetEnd)) return false;
  for (let i = 6; i < spans.length; i += 4) {
    if (text.charCodeAt((spans[i] as number) - 2) !== 13) return false;
  }
  return text.endsWith("\r\n\r\n");
}

/**
 * The usual case: an ordinary head, whole at `start`, too short to break any limit. Its length is that of its text.
 * Everything else is left to a HeadScanner, which alone decides what is an error.
 */
export function parseWholeHead(bytes: Buffer, start: number, end: number, limits: HeadLimits): RequestHead | undefined {
  const spans: number[] = [];
  const length = parseHead(
    bytes,
    start,
    Math.min(end, start + limits.maxLineBytes, start + limits.maxFieldBytes),
    spans,
  );
  if (length === 0 || (limits.maxFields > 0 && spans.length > 2 + 4 * limits.maxFields)) return undefined;
  const text = bytes.toString("latin1", start, start + length);
  return isPlain(text, spans) ? new RequestHead(text, spans) : undefined;
}

/** Gathers a head line by line, in time linear in its size however it is split, and enforces the limits. */
export class HeadScanner {
  /** Set once the head is complete or known to be bad. */
  head: RequestHead | undefined;
  /** Bytes taken so far. */
  length = 0;
  private requestLine: string | undefined;
  private readonly fields: string[] = [];
  private partial = "";
  private blankLines = 0;

  constructor(private readonly limits: HeadLimits) {}

  /** Whether anything but blank lines has come. */
  get hasBegun(): boolean {
    return this.requestLine !== undefined || trim(this.partial) !== "";
  }

  /** Takes bytes up to the end of the head, and returns where it stopped. */
  scan(bytes: Buffer, start: number, end: number): number {
    const available = bytes.subarray(0, end);
    let at = start;
    while (at < end && !this.head) {
      const lineEnd = available.indexOf(10, at) + 1;
      const stop = lineEnd || end;
      this.partial += bytes.toString("latin1", at, stop);
      this.length += stop - at;
      at = stop;
      this.takePartial(lineEnd > 0);
    }
    return at;
  }

  refuse(status: number): RequestHead {
    this.head = RequestHead.broken(this.requestLine ?? "", status);
    return this.head;
  }

  private takePartial(isWhole: boolean): void {
    const isFirst = this.requestLine === undefined;
    // httpd allows one byte more than its directives say; the other is the CR.
    const maxBytes = (isFirst ? this.limits.maxLineBytes : this.limits.maxFieldBytes) + 2;
    if (this.partial.length - Number(isWhole) > maxBytes) return void this.refuse(isFirst ? 414 : 400);
    if (this.length > SCRATCH_BYTES - STAND_IN.length) return void this.refuse(400);
    if (!isWhole) return;
    const line = this.partial;
    this.partial = "";
    if (!line.endsWith("\r\n")) this.refuse(400);
    else if (isFirst) this.takeRequestLine(line.slice(0, -2));
    else this.takeField(line.slice(0, -2));
  }

  private takeRequestLine(line: string): void {
    if (line === "" && ++this.blankLines <= MAX_BLANK_LINES) return;
    this.requestLine = line;
    if (!isToken(REQUEST_LINE.exec(line)?.[1] ?? "")) this.refuse(400);
  }

  private takeField(line: string): void {
    const { fields, limits } = this;
    if (line === "") return this.finish();
    // RFC 9112 §5.2: a folded line joins the one before it.
    const isFolded = fields.length > 0 && (line[0] === " " || line[0] === "\t");
    const field = isFolded ? `${fields.pop()} ${trim(line)}` : line;
    fields.push(field);
    const isTooMuch =
      field.length > limits.maxFieldBytes + 1 || (limits.maxFields > 0 && fields.length > limits.maxFields);
    if (isTooMuch || !isFieldValue(line)) this.refuse(400);
  }

  private finish(): void {
    const line = this.requestLine ?? "";
    const section = `${this.fields.map((field) => `${field}\r\n`).join("")}\r\n`;
    const bytes = toBuffer(STAND_IN + section);
    const spans: number[] = [];
    if (parseHead(bytes, 0, bytes.length, spans) !== bytes.length) return void this.refuse(400);
    const shift = line.length + 2 - STAND_IN.length;
    const fieldSpans = spans.slice(2).map((offset) => offset && offset + shift);
    this.head = new RequestHead(`${line}\r\n${section}`, [line.indexOf(" ") + 1, line.lastIndexOf(" "), ...fieldSpans]);
  }
}
