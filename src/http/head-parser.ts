import { lowerCase, textIn, toBuffer, trim } from "./bytes.js";
import { isFieldValue, isToken } from "./fields.js";
import { lastSpans, parsedWord, parseHead, SCRATCH_BYTES } from "./llhttp.js";
import { namesJustParsed } from "./parsed-names.js";
import { isValidHost, RequestHead } from "./request-head.js";

export interface HeadLimits {
  readonly maxLineBytes: number;
  readonly maxFieldBytes: number;
  /** 0 for any number. */
  readonly maxFields: number;
  /** HttpProtocolOptions. What they let in is rewritten in the strict form, which is all that an upstream sees. */
  leniency?: { readonly isUnsafe: boolean; readonly allowsHttp09: boolean; readonly defaultHost: string };
}

const MAX_BLANK_LINES = 10;
const REQUEST_LINE = /^([^\x00-\x20\x7f]+) [^\x00-\x20\x7f]+( HTTP\/[1-9]\.\d)?$/;
const CONTROLS = /[\x00-\x08\x0a-\x1f\x7f]/g;
/** llhttp refuses unknown methods and raw UTF-8 in a target. httpd does not, so llhttp is shown this line instead. */
const STAND_IN = "GET / HTTP/1.1\r\n";

const wordOf = (text: string): number => toBuffer(text).readInt32LE();
const SPACE_HTT = wordOf(" HTT");
const P_SLASH_ONE_DOT = wordOf("P/1.");
const DOT_ONE_CRLF = wordOf(".1\r\n");
const DOT_ZERO_CRLF = wordOf(".0\r\n");
const BLANK_LINE = wordOf("\r\n\r\n");

/** Whether the head that was just parsed has only single spaces in its first line, and only CRLF between lines. */
function isPlain(bytes: Buffer, start: number, length: number, spans: readonly number[]): boolean {
  const targetEnd = spans[1] as number;
  if ((bytes[start] as number) < 65 || bytes[start + (spans[0] as number) - 2] === 32) return false;
  if (targetEnd + " HTTP/1.1\r\n".length > length || parsedWord(targetEnd) !== SPACE_HTT) return false;
  const version = parsedWord(targetEnd + 7);
  if (parsedWord(targetEnd + 4) !== P_SLASH_ONE_DOT || (version !== DOT_ONE_CRLF && version !== DOT_ZERO_CRLF))
    return false;
  for (let i = 6; i < spans.length; i += 4) {
    if (bytes[start + (spans[i] as number) - 2] !== 13) return false;
  }
  return parsedWord(length - 4) === BLANK_LINE;
}

/** Without spare spaces, a fragment or credentials, and with the protocol's name in capitals. */
function tidyRequestLine(line: string): string {
  const [method = "", target, ...rest] = line.split(/ +/);
  if (!target) return line;
  const plainTarget = target.replace(/#.*/s, "").replace(/^(https?:\/\/)[^/?]*@/i, "$1");
  return [method, plainTarget, ...rest.filter(Boolean).map((word) => word.replace(/^http\//i, "HTTP/"))].join(" ");
}

/** A name that is no token is nothing that a module or a program could be given. */
const hasOddName = (field: string): boolean => /^[^: \t]+:/.test(field) && !isToken(field.slice(0, field.indexOf(":")));

/** A name that only Unsafe admits can be no server's, and is not fit to reach a page or a path. */
function withValidHost(field: string, defaultHost: string): string {
  const host = /^host:/i.test(field) ? trim(field.slice("host:".length)) : undefined;
  const isOdd = host !== undefined && !isValidHost(host) && /^[^/\\:]+(:\d+)?$/.test(host) && !host.includes("..");
  return isOdd ? `Host: ${defaultHost}` : field;
}

/** As in httpd, a repeated field's values count together. */
function longestValue(fields: readonly string[]): number {
  const lengths = new Map<string, number>();
  let longest = 0;
  for (const field of fields) {
    const colon = field.indexOf(":");
    const name = lowerCase(field.slice(0, colon));
    const length = (lengths.get(name) ?? -", ".length) + ", ".length + trim(field.slice(colon + 1)).length;
    lengths.set(name, length);
    longest = Math.max(longest, length);
  }
  return longest;
}

/**
 * A field of the same length that llhttp takes. It refuses a tab after a length, and the control characters that Unsafe
 * lets in; in a length it refuses their stand-in too.
 */
const standInFor = (field: string): string =>
  field.replace(CONTROLS, "?").replace(/(?<![ \t])[ \t]+$/, (blanks) => " ".repeat(blanks.length));

/**
 * The usual case: an ordinary head, whole at `start`, too short to break any limit. Its length is that of its text.
 * Everything else is left to a HeadScanner, which alone decides what is an error.
 */
export function parseWholeHead(bytes: Buffer, start: number, end: number, limits: HeadLimits): RequestHead | undefined {
  const length = parseHead(bytes, start, Math.min(end, start + limits.maxLineBytes, start + limits.maxFieldBytes));
  if (length === 0) return undefined;
  const spans = lastSpans();
  if (limits.maxFields > 0 && spans.length > 2 + 4 * limits.maxFields) return undefined;
  if (!isPlain(bytes, start, length, spans)) return undefined;
  const text = textIn(bytes, start, start + length);
  const head = new RequestHead(text, spans, namesJustParsed(text, spans, 2));
  return head.fault !== 0 && limits.leniency?.isUnsafe ? undefined : head;
}

/** Gathers a head line by line, in time linear in its size however it is split, and enforces the limits. */
export class HeadScanner {
  /** Set once the head is complete or known to be bad. */
  head: RequestHead | undefined = undefined;
  /** Bytes taken so far. */
  length = 0;
  private requestLine: string | undefined = undefined;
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
    const hasCr = line.endsWith("\r\n");
    if (!hasCr && !this.isUnsafe) this.refuse(400);
    else if (isFirst) this.takeRequestLine(line.slice(0, hasCr ? -2 : -1));
    else this.takeField(line.slice(0, hasCr ? -2 : -1));
  }

  private get isUnsafe(): boolean {
    return this.limits.leniency?.isUnsafe === true;
  }

  private takeRequestLine(written: string): void {
    if (written === "" && ++this.blankLines <= MAX_BLANK_LINES) return;
    const { isUnsafe, limits } = this;
    const line = isUnsafe ? tidyRequestLine(written) : written;
    this.requestLine = line;
    const [, method, protocol] = REQUEST_LINE.exec(line) ?? [];
    if (method === undefined || !(isUnsafe || isToken(method))) this.refuse(400);
    else if (protocol !== undefined) return;
    else if (!limits.leniency?.allowsHttp09 || !(isUnsafe || method === "GET")) this.refuse(400);
    else this.head = new RequestHead(`${line}\r\n\r\n`, [method.length + 1, line.length]);
  }

  private takeField(line: string): void {
    const { fields, limits } = this;
    if (line === "") return this.finish();
    // RFC 9112 §5.2: a folded line joins the one before it.
    const isFolded = line[0] === " " || line[0] === "\t";
    if (isFolded && (fields.length === 0 || trim(line) === "")) return void this.refuse(400);
    const field = isFolded ? `${trim(fields.pop() ?? "")} ${trim(line)}` : line;
    fields.push(field);
    const isTooMuch =
      (isFolded && field.length + 1 >= limits.maxFieldBytes) ||
      (limits.maxFields > 0 && fields.length > limits.maxFields);
    if (isTooMuch || (this.isUnsafe ? /[\0\v\f\r]/.test(line) : !isFieldValue(line))) this.refuse(400);
  }

  private finish(): void {
    const line = this.requestLine ?? "";
    const { leniency } = this.limits;
    const fields = leniency?.isUnsafe
      ? this.fields.filter((field) => !hasOddName(field)).map((field) => withValidHost(field, leniency.defaultHost))
      : this.fields;
    if (longestValue(fields) > this.limits.maxFieldBytes) return void this.refuse(400);
    const shown = fields.map((field) => `${standInFor(field)}\r\n`).join("");
    const bytes = toBuffer(`${STAND_IN}${shown}\r\n`);
    if (parseHead(bytes, 0, bytes.length) !== bytes.length) return void this.refuse(400);
    const shift = line.length + 2 - STAND_IN.length;
    const fieldSpans = lastSpans()
      .slice(2)
      .map((offset) => offset && offset + shift);
    const text = `${[line, ...fields].join("\r\n")}\r\n\r\n`;
    this.head = new RequestHead(text, [line.indexOf(" ") + 1, line.lastIndexOf(" "), ...fieldSpans]);
  }
}
