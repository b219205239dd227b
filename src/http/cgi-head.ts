import { lowerCase, textIn, trim, trimmedSlice } from "./bytes.js";
import { isFieldValue, isToken } from "./fields.js";
import type { ResponseHead } from "./response-head.js";

const MAX_HEAD_BYTES = 256 * 1024;
/** A script cannot send an interim response, so 1xx would leave its client waiting for the final one. */
const STATUS = /^([2-9]\d\d)(?!\d)[ \t]*(.*)$/s;
const INTERIM = /^1(?!01)\d\d(?!\d)/;
const ODD_LINE = /^([^:]*$|status:(?![ \t]*\d))/i;
const LF = 10;

export interface HeadOptions {
  /** As in httpd since 2.4.59, a script's Content-Length counts only where the operator vouches for it. */
  readonly trustsLength?: boolean;
  /** For an nph- script, which writes a whole HTTP response. */
  readonly hasStatusLine?: boolean;
  readonly unfoldsLines?: boolean;
  /**
   * For PHP under cgi.nph and cgi.rfc2616_headers, which begins with the script's status line or else a Status of its
   * own. As under mod_php, a line without a colon is left out, and so is a Status that gives no code.
   */
  readonly isFromPhp?: boolean;
}

/** Gathers the head of a script's response: RFC 3875 §6. Status stays among its fields, and is 200 if there is none. */
export class CgiHeadReader {
  head: ResponseHead | undefined = undefined;
  /** Why there will be no head. */
  fault: string | undefined = undefined;
  /** The line that is to blame, if one is. */
  badLine: string | undefined = undefined;
  private readonly names: string[] = [];
  private readonly values: string[] = [];
  private status: string | undefined = undefined;
  private length = "";
  private partial = "";
  private totalBytes = 0;

  constructor(private readonly options: HeadOptions = {}) {}

  /** Takes bytes up to the end of the head, and returns where it stopped. */
  read(bytes: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end && this.head === undefined && this.fault === undefined) {
      let stop = at;
      while (stop < end && bytes[stop] !== LF) stop++;
      this.partial += textIn(bytes, at, stop);
      const next = Math.min(stop + 1, end);
      this.totalBytes += next - at;
      at = next;
      if (this.totalBytes > MAX_HEAD_BYTES) this.fault = `the script's headers are longer than ${MAX_HEAD_BYTES} bytes`;
      else if (stop < end) this.endLine();
    }
    return at;
  }

  endInput(): void {
    if (this.head === undefined) this.fault ??= "End of script output before headers";
  }

  private endLine(): void {
    const { trustsLength, hasStatusLine, unfoldsLines = hasStatusLine, isFromPhp } = this.options;
    let line = this.partial.endsWith("\r") ? this.partial.slice(0, -1) : this.partial;
    this.partial = "";
    if (line === "") return this.endHead();
    if (isFromPhp && this.names.length === 0) {
      // The script has chosen no status, so an error's page keeps the error's.
      if (line === "Status: 200 OK") return;
      line = line.replace(/^HTTP\/\S*/i, "Status:");
    }
    if (isFromPhp && ODD_LINE.test(line)) return;
    if (hasStatusLine && this.names.length === 0) line = line.replace(/^HTTP\/\d\.\d /, "Status:");
    // RFC 9112 §5.2.
    else if (unfoldsLines && this.names.length > 0 && /^[ \t]/.test(line))
      line = `${this.names.pop()}: ${this.values.pop()} ${trim(line)}`;
    const colon = line.indexOf(":");
    const name = line.slice(0, Math.max(colon, 0));
    const value = trimmedSlice(line, colon + 1, line.length);
    if (!isToken(name) || !isFieldValue(value)) {
      this.fault = `malformed header from script: ${line.slice(0, 30)}`;
      this.badLine = line;
    } else if (name.length === 6 && lowerCase(name) === "status") this.status = value;
    else if (trustsLength && lowerCase(name) === "content-length") this.length = value;
    this.names.push(name);
    this.values.push(value);
  }

  private endHead(): void {
    const { names, values, status, length } = this;
    const { hasStatusLine = false } = this.options;
    if (hasStatusLine && INTERIM.test(status ?? "")) return this.forgetHead();
    const isChunked =
      hasStatusLine &&
      names.some((name, at) => lowerCase(name) === "transfer-encoding" && lowerCase(values[at] ?? "") === "chunked");
    const [, code, reason = ""] = status === undefined ? [status, "200"] : (STATUS.exec(status) ?? []);
    const size = /^\d{1,15}$/.test(length) ? Number(length) : undefined;
    if (code === undefined) this.fault = `invalid status from script: ${status?.slice(0, 30)}`;
    else this.head = { status: Number(code), reason, names, values, size, isChunked, keepsAlive: false };
  }

  private forgetHead(): void {
    this.names.length = 0;
    this.values.length = 0;
    this.status = undefined;
    this.length = "";
  }
}
