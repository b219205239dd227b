import { lowerCase, trimmedSlice } from "./bytes.js";
import { type FieldNames, Meaning, namesIn } from "./field-names.js";
import { listHas, splitList } from "./fields.js";
import { parseAuthority } from "./host.js";
import { memoized } from "./memo.js";

export const CHUNKED = -1;

export const NO_SPANS: readonly number[] = [];

const NO_NAMES = namesIn("", NO_SPANS, 0);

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
    private readonly fieldNames: FieldNames = offsets.length === 0 ? NO_NAMES : namesIn(source, offsets, 2),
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
    const { keys } = this.fieldNames;
    for (let at = 0; at < keys.length; at++) {
      if (keys[at] === name) found = found === undefined ? this.valueAt(at) : `${found}, ${this.valueAt(at)}`;
    }
    return found;
  }

  /** The fields' names as they were written, in order. */
  names(): string[] {
    return this.fieldNames.names.slice();
  }

  /** The same, with commas between them. */
  nameList(): string {
    return this.fieldNames.list;
  }

  private at(index: number): number {
    return this.offsets[index] as number;
  }

  private valueAt(position: number): string {
    return trimmedSlice(this.source, this.at(4 * position + 4), this.at(4 * position + 5));
  }

  private readFields(): void {
    const { meanings } = this.fieldNames;
    for (let at = 0; at < meanings.length; at++) {
      const meaning = meanings[at];
      if (meaning === Meaning.Host) {
        if (this.host !== undefined) this.fault = 400;
        this.host = this.valueAt(at);
      } else if (meaning === Meaning.Connection) this.readConnection(this.valueAt(at));
      else if (meaning === Meaning.Length) this.readLength(this.valueAt(at));
      else if (meaning === Meaning.Codings) this.readCodings();
      else if (meaning === Meaning.Expectation) this.readExpectation(this.valueAt(at));
      else if (meaning === Meaning.Condition) this.isConditional = true;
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
