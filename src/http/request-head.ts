import { lowerCase, trimmedSlice } from "./bytes.js";
import { listHas, splitList } from "./fields.js";
import { parseAuthority } from "./host.js";
import { memoized } from "./memo.js";
import { nameListIn, namesIn } from "./name-lists.js";

export const CHUNKED = -1;

export const NO_SPANS: readonly number[] = [];

const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)(.*)$/is;

const knownHost = memoized((host) => (parseAuthority(host) ? host : ""));
/** Most requests name the host that the one before did. */
let lastHost = "localhost";

/** Undefined if it is malformed. Otherwise V8's one copy of it, since `===` on a substring calls into the runtime. */
function validHost(host: string): string | undefined {
  if (host.length === lastHost.length && host.startsWith(lastHost)) return lastHost;
  const known = knownHost(host);
  if (known !== "") lastHost = known;
  return known || undefined;
}

export const isValidHost = (host: string): boolean => validHost(host) !== undefined;

/** Compares without making a string. `name` is in lower case, and the text is known to be a token. */
function isName(text: string, start: number, name: string): boolean {
  for (let i = 0; i < name.length; i++) {
    const code = text.charCodeAt(start + i);
    if ((code >= 65 && code <= 90 ? code + 32 : code) !== name.charCodeAt(i)) return false;
  }
  return true;
}

/** A parsed request line and header section. Fields stay offsets into the text until they are asked for. */
export class RequestHead {
  method = "";
  /** Still percent-encoded. */
  path = "";
  query: string | undefined = undefined;
  host: string | undefined = undefined;
  isHttp11 = true;
  /** The status that the request must be refused with, or 0. */
  fault = 0;
  /** A length, or CHUNKED. */
  bodyBytes = 0;
  asksToClose = false;
  asksToKeepAlive = false;
  expectsContinue = false;
  /** Whether it has Range or an If-… field. */
  isConditional = false;

  /** `offsets` holds the target's start and end, then the same for each field's name and value. */
  constructor(
    private readonly source: string,
    private readonly offsets: readonly number[],
  ) {
    if (offsets.length === 0) return;
    this.readFields();
    this.readLine();
  }

  /** Stands for a request that could not be parsed. `line` is as much of its first line as is known. */
  static broken(line: string, fault: number): RequestHead {
    const head = new RequestHead(`${line}\r\n`, NO_SPANS);
    head.fault = fault;
    return head;
  }

  static fromFields(method: string, target: string, protocol: string, fields: Iterable<[string, string]>): RequestHead {
    let text = `${method} ${target} ${protocol}\r\n`;
    const spans = [method.length + 1, method.length + 1 + target.length];
    for (const [name, value] of fields) {
      const valueStart = text.length + name.length + 2;
      spans.push(text.length, text.length + name.length, valueStart, valueStart + value.length);
      text += `${name}: ${value}\r\n`;
    }
    return new RequestHead(`${text}\r\n`, spans);
  }

  get text(): string {
    return this.source;
  }

  get spans(): readonly number[] {
    return this.offsets;
  }

  /** In bytes, as HTTP/1 writes it. */
  get length(): number {
    return this.source.length;
  }

  get line(): string {
    return this.source.slice(0, this.source.indexOf("\r\n"));
  }

  get protocol(): string {
    return this.offsets.length === 0 ? "HTTP/1.0" : this.line.slice(this.at(1) + 1) || "HTTP/0.9";
  }

  /** Its line names no protocol, and its response has no head. */
  get isHttp09(): boolean {
    return !this.isHttp11 && this.protocol === "HTTP/0.9";
  }

  /** The value of a field, with repeats joined. `name` is in lower case. */
  header(name: string): string | undefined {
    if (name === "host") return this.host;
    let found: string | undefined;
    for (let i = 2; i < this.offsets.length; i += 4) {
      if (this.at(i + 1) - this.at(i) !== name.length || !isName(this.source, this.at(i), name)) continue;
      found = found === undefined ? this.valueAt(i) : `${found}, ${this.valueAt(i)}`;
    }
    return found;
  }

  /** The fields' names as they were written, in order. */
  names(): string[] {
    return namesIn(this.source, this.offsets, 2);
  }

  /** The same, with commas between them. */
  nameList(): string {
    return nameListIn(this.source, this.offsets, 2);
  }

  private at(index: number): number {
    return this.offsets[index] as number;
  }

  private valueAt(index: number): string {
    return trimmedSlice(this.source, this.at(index + 2), this.at(index + 3));
  }

  private readFields(): void {
    const text = this.source;
    for (let i = 2; i < this.offsets.length; i += 4) {
      const start = this.at(i);
      const length = this.at(i + 1) - start;
      if (length === 4 && isName(text, start, "host")) {
        if (this.host !== undefined) this.fault = 400;
        this.host = this.valueAt(i);
      } else if (length === 10 && isName(text, start, "connection")) this.readConnection(this.valueAt(i));
      else if (length === 14 && isName(text, start, "content-length")) this.readLength(this.valueAt(i));
      else if (length === 17 && isName(text, start, "transfer-encoding")) this.readCodings();
      else if (length === 6 && isName(text, start, "expect")) this.readExpectation(this.valueAt(i));
      else if (isName(text, start, "if-") || (length === 5 && isName(text, start, "range"))) this.isConditional = true;
    }
  }

  private readConnection(value: string): void {
    if (value === "keep-alive") this.asksToKeepAlive = true;
    else if (value === "close" || listHas(value, "close")) this.asksToClose = true;
    else if (listHas(value, "keep-alive")) this.asksToKeepAlive = true;
  }

  private readLength(value: string): void {
    if (!/^\d+$/.test(value)) this.fault = 400;
    else this.bodyBytes = Math.min(Number(value), Number.MAX_SAFE_INTEGER);
  }

  /** RFC 9112 §6.3: chunked comes last, and both framings at once are the mark of smuggling. */
  private readCodings(): void {
    const codings = splitList(lowerCase(this.header("transfer-encoding") ?? ""));
    if (codings.at(-1) !== "chunked" || this.header("content-length") !== undefined) this.fault = 400;
    this.bodyBytes = CHUNKED;
  }

  private readExpectation(value: string): void {
    if (lowerCase(value) === "100-continue") this.expectsContinue = true;
    else if (value !== "") this.fault ||= 417;
  }

  private readLine(): void {
    const text = this.source;
    this.method = text.startsWith("GET ") ? "GET" : text.slice(0, this.at(0) - 1);
    this.isHttp11 = text.charCodeAt(this.at(1)) === 32 && !text.startsWith("HTTP/1.0", this.at(1) + 1);
    if (this.host === undefined && this.isHttp11) this.fault = 400;

    let target = text.slice(this.at(0), this.at(1));
    if (target.includes("#")) this.fault = 400;
    if (target.charCodeAt(0) !== 47 || this.method === "CONNECT") target = this.originForm(target);
    const host = this.host === undefined ? undefined : validHost(this.host);
    if (host !== undefined) this.host = host;
    else if (this.host !== undefined) this.fault = 400;
    this.setTarget(target);
  }

  protected setTarget(target: string): void {
    const mark = target.indexOf("?");
    this.path = mark < 0 ? target : target.slice(0, mark);
    if (mark >= 0) this.query = target.slice(mark + 1);
  }

  /** RFC 9112 §3.2: an authority in the target overrides Host. */
  private originForm(target: string): string {
    if (target === "*" && this.method === "OPTIONS") return target;
    const [, authority, rest = ""] = this.method === "CONNECT" ? ["", target] : (ABSOLUTE_FORM.exec(target) ?? []);
    if (authority === undefined) this.fault = 400;
    else this.host = authority;
    return rest.startsWith("/") ? rest : `/${rest}`;
  }
}
