import { lowerCase, textIn, toBuffer, trimmedSlice } from "./bytes.js";
import { Meaning } from "./field-names.js";
import { isFieldValue, isToken, splitList } from "./fields.js";
import { lastSpans, parseResponseHead, SCRATCH_BYTES } from "./llhttp.js";
import { memoized } from "./memo.js";
import { namesJustParsed } from "./parsed-names.js";
import { type BadHeaders, mayBeHttp, startOfBody, tidyHead } from "./response-tidy.js";

/** An upstream's status line and header section. */
export interface ResponseHead {
  readonly status: number;
  readonly reason: string;
  readonly names: readonly string[];
  /** `names.join()`, where that is known at no cost. */
  readonly nameList?: string | undefined;
  readonly values: readonly string[];
  /** Its Content-Length. */
  readonly size: number | undefined;
  readonly isChunked: boolean;
  readonly keepsAlive: boolean;
  /** How long the upstream says that it keeps an idle connection. */
  readonly keepAliveMs?: number | undefined;
}

const STATUS_LINE = /^HTTP\/1\.[01] [1-9]\d\d(?: [^\r\n]*)?\r\n/;
const [MINOR_VERSION_AT, STATUS_AT, REASON_AT] = [7, 9, 13];
const BLANK_LINE = /\n\r?\n/;
const TELLING_BYTES = "\r\nHTTP/".length;

const isFieldLine = (line: string): boolean =>
  isToken(line.slice(0, Math.max(0, line.indexOf(":")))) && isFieldValue(line);

const KEEP_ALIVE = ["keep-alive"];
const membersOf = memoized((value) => splitList(lowerCase(value)));

const digitAt = (text: string, at: number): number => text.charCodeAt(at) - 48;

function toHead(text: string, spans: readonly number[]): ResponseHead | undefined {
  if (!STATUS_LINE.test(text)) return undefined;
  const { names, meanings, list: nameList } = namesJustParsed(text, spans, 0);
  const values = new Array<string>(names.length);
  let closes = false;
  let keepsAlive = digitAt(text, MINOR_VERSION_AT) === 1;
  let size: number | undefined;
  let isChunked = false;
  let keepAliveMs: number | undefined;
  for (let at = 0; at < names.length; at++) {
    const value = trimmedSlice(text, spans[4 * at + 2] as number, spans[4 * at + 3] as number);
    const meaning = meanings[at];
    values[at] = value;
    if (meaning === Meaning.Connection) {
      const options = value === "keep-alive" ? KEEP_ALIVE : membersOf(value);
      closes ||= options.includes("close");
      keepsAlive ||= options.includes("keep-alive");
    } else if (meaning === Meaning.KeepAlive)
      keepAliveMs = Number(/timeout=(\d{1,6})/.exec(value)?.[1]) * 1000 || undefined;
    else if (meaning === Meaning.Length) size = Number(value);
    else if (meaning === Meaning.Codings) isChunked = membersOf(value).at(-1) === "chunked";
  }
  if (size !== undefined && !Number.isSafeInteger(size)) return undefined;
  const status = 100 * digitAt(text, STATUS_AT) + 10 * digitAt(text, STATUS_AT + 1) + digitAt(text, STATUS_AT + 2);
  const reason = text.slice(REASON_AT, text.indexOf("\r"));
  return { status, reason, names, nameList, values, size, isChunked, keepsAlive: keepsAlive && !closes, keepAliveMs };
}

/** Gathers one response head. It is tidied only if it does not parse as it stands. */
export class ResponseHeadReader {
  head: ResponseHead | undefined = undefined;
  /** Why there will be no head. */
  fault: string | undefined = undefined;
  /** Whether, under StartBody, it has ended at a line that is not blank. As in httpd, that line is lost. */
  endsAbruptly = false;
  private text = "";
  private tail = "";

  constructor(
    private readonly maxBytes: number,
    private readonly badHeaders?: BadHeaders,
  ) {}

  /** Takes bytes up to the end of the head, and returns where it stopped. */
  read(bytes: Buffer, start: number, end: number): number {
    const stop = Math.min(end, start + Math.min(this.maxBytes, SCRATCH_BYTES / 2) - this.text.length);
    const length = this.text === "" ? this.parse(bytes, start, stop) : 0;
    if (length > 0) return start + length;

    const piece = bytes.toString("latin1", start, stop);
    const ending = this.endingIn(piece);
    const taken = ending ?? piece.length;
    const isBegun = this.text.length >= TELLING_BYTES;
    this.text += piece.slice(0, taken);
    this.tail = (this.tail + piece).slice(-2);
    if (!isBegun && !mayBeHttp(this.text)) this.fault = "it is not HTTP";
    else if (ending !== undefined) this.parseGathered();
    else if (stop < end) this.fault = `its head is longer than ${this.text.length} bytes`;
    return start + taken;
  }

  /** How much of the piece it takes to reach the end of the line that ends the head, if that is there. */
  private endingIn(piece: string): number | undefined {
    if (this.badHeaders === "StartBody" && piece.includes("\n")) {
      const all = this.text + piece;
      const start = startOfBody(all);
      return start < 0 ? undefined : all.indexOf("\n", start) + 1 - this.text.length;
    }
    const blank = BLANK_LINE.exec(this.tail + piece);
    return blank ? blank.index + blank[0].length - this.tail.length : undefined;
  }

  private parseGathered(): void {
    const lastLine = this.text.lastIndexOf("\n", this.text.length - 2) + 1;
    this.endsAbruptly = !/^\r?\n/.test(this.text.slice(lastLine));
    const tidy = toBuffer(tidyHead(`${this.text.slice(0, lastLine)}\r\n`, this.badHeaders));
    if (this.parse(tidy, 0, tidy.length) === 0) this.fault = "its head is malformed";
  }

  private parse(bytes: Buffer, start: number, end: number): number {
    const length = parseResponseHead(bytes, start, end);
    this.head = length > 0 ? toHead(textIn(bytes, start, start + length), lastSpans()) : undefined;
    return this.head ? length : 0;
  }
}

/** Fields about the connection, the framing or the route. Only a final head may have them (RFC 9110 §6.5.1, §7.6.1). */
const NOT_PASSED = /^(connection|keep-alive|proxy-[^:]*|te|trailer|transfer-encoding|upgrade|content-length|host):/i;

/** The lines of an interim response or a trailer section that may be passed on. */
export const passableLines = (lines: readonly string[]): string =>
  lines.flatMap((line) => (isFieldLine(line) && !NOT_PASSED.test(line) ? `${line}\r\n` : [])).join("");
