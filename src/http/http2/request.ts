/** From a decoded header block to the head that the rest of the server knows (RFC 9113 §8). */
import { isToken } from "../fields.js";
import type { HeadLimits } from "../head-parser.js";
import { CHUNKED, isValidHost, NO_SPANS, RequestHead } from "../request-head.js";
import { ENTRY_OVERHEAD_BYTES, type Field, Role } from "./field.js";

const PROTOCOL = "HTTP/2.0";
const PLAIN_TARGET = /^\/[^\x00-\x20\x7f#]*$/;
const OF_EVERY_REQUEST = (1 << Role.Method) | (1 << Role.Scheme) | (1 << Role.Path);
const OF_CONNECT = (1 << Role.Method) | (1 << Role.Authority);
const PSEUDO = (1 << Role.Ordinary) - 1;
const FORBIDDEN = 1 << Role.Forbidden;
const UNREMARKABLE = (1 << Role.Ordinary) | (1 << Role.Cookie);
/** RequestHead has rules for these. */
const NEED_READING = (1 << Role.ContentLength) | (1 << Role.Expect) | (1 << Role.Protocol);

/**
 * A request's fields. Most requests are answered from the cache after a look at two or three of them, so the text that
 * a worker needs is made only on demand. Whatever is not plain is left to that text's own RequestHead.
 */
export class Http2Head extends RequestHead {
  /** The value of Content-Length, or -1. */
  declaredBytes = -1;
  priority: string | undefined = undefined;
  /** What an extended CONNECT asks for (RFC 8441 §4). */
  connectProtocol: string | undefined = undefined;
  private target = "";
  /** The size of all but the pseudo-header fields, as lines. */
  private lineBytes = 0;
  private roles = 0;
  private wasPlain = false;
  private written: RequestHead | undefined = undefined;

  private constructor(private readonly fields: readonly Field[]) {
    super("", NO_SPANS);
  }

  /** Undefined if the request is malformed (§8.1.1). */
  static from(fields: readonly Field[], hasBody: boolean, limits: HeadLimits): Http2Head | undefined {
    const head = new Http2Head(fields);
    let roles = 0;
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at] as Field;
      const { mark } = field;
      if ((mark & UNREMARKABLE) === 0 && !head.take(field, roles)) return undefined;
      if ((mark & PSEUDO) === 0) head.lineBytes += field.size - ENTRY_OVERHEAD_BYTES + ": \r\n".length;
      roles |= mark;
    }
    head.roles = roles;
    if (!head.isWellFormed || (!hasBody && head.declaredBytes > 0)) return undefined;
    head.wasPlain = !hasBody && head.isPlain(limits);
    if (head.wasPlain) head.setTarget(head.target);
    else head.write(hasBody, limits);
    return head;
  }

  /** The head of a request without a body that differs from this one in its target alone, if both are plain. */
  withTarget(target: string, { maxLineBytes }: HeadLimits): Http2Head | undefined {
    if (!this.wasPlain || target.length > maxLineBytes || !PLAIN_TARGET.test(target)) return undefined;
    const head = new Http2Head(this.fields);
    head.method = this.method;
    head.host = this.host;
    head.isConditional = this.isConditional;
    head.priority = this.priority;
    head.lineBytes = this.lineBytes;
    head.target = target;
    head.setTarget(target);
    return head;
  }

  override get text(): string {
    return this.whole.text;
  }

  override get spans(): readonly number[] {
    return this.whole.spans;
  }

  override get length(): number {
    return this.method.length + this.target.length + PROTOCOL.length + 6 + this.lineBytes;
  }

  override get line(): string {
    return `${this.method} ${this.target} ${PROTOCOL}`;
  }

  override get protocol(): string {
    return PROTOCOL;
  }

  override header(name: string): string | undefined {
    if (name === "host") return this.host;
    if (this.written !== undefined) return this.written.header(name);
    let found: string | undefined;
    for (const field of this.fields) {
      if (field.name !== name || field.role < Role.Ordinary) continue;
      if (found !== undefined) return this.whole.header(name);
      found = field.value;
    }
    return found;
  }

  override names(): string[] {
    return this.whole.names();
  }

  override nameList(): string {
    return this.whole.nameList();
  }

  /** The same request in another method, with more fields. */
  recast(method: string, added: readonly [string, string][]): RequestHead {
    const kept = this.lines().filter(([name]) => added.every(([other]) => other !== name));
    const head = RequestHead.fromFields(method, this.target, PROTOCOL, [...kept, ...added]);
    head.fault = this.fault;
    return head;
  }

  /** The same request, with a whole URL for its target (RFC 9112 §3.2.2). */
  inAbsoluteForm(): RequestHead {
    if (this.fault !== 0 || this.method === "CONNECT" || this.target === "*") return this;
    const { whole, method, host, target } = this;
    const scheme = this.fields.find(({ role }) => role === Role.Scheme)?.value;
    const added = whole.bodyBytes === CHUNKED ? [["transfer-encoding", "chunked"] as [string, string]] : [];
    return RequestHead.fromFields(method, `${scheme}://${host}${target}`, PROTOCOL, [...this.lines(), ...added]);
  }

  private get whole(): RequestHead {
    this.written ??= RequestHead.fromFields(this.method, this.target, PROTOCOL, this.lines());
    return this.written;
  }

  private get isWellFormed(): boolean {
    const { method, target } = this;
    const pseudo = this.roles & PSEUDO;
    if (method === "CONNECT" && this.connectProtocol === undefined) return pseudo === OF_CONNECT;
    if ((pseudo & OF_EVERY_REQUEST) !== OF_EVERY_REQUEST) return false;
    if (this.connectProtocol !== undefined && method !== "CONNECT") return false;
    return (method === "GET" || isToken(method)) && (target[0] === "/" || (target === "*" && method === "OPTIONS"));
  }

  /** False if the field makes the request malformed. `earlier` has the marks of those before it. */
  private take({ role, value, mark }: Field, earlier: number): boolean {
    if (mark === FORBIDDEN) return false;
    if (role < Role.Ordinary) {
      if (role === Role.Method) this.method = value;
      else if (role === Role.Path) this.target = value;
      else if (role === Role.Authority) this.host = value;
      else if (role === Role.Protocol) this.connectProtocol = value;
      // §8.3: each comes once, and before all other fields.
      return (earlier & (mark | ~PSEUDO)) === 0;
    }
    if (role === Role.Priority) this.priority = this.priority === undefined ? value : `${this.priority}, ${value}`;
    else if (role === Role.Conditional) this.isConditional = true;
    else if (role === Role.Te) return value.toLowerCase() === "trailers";
    else if (role === Role.Host || role === Role.ContentLength) {
      if ((earlier & mark) !== 0 || (role === Role.ContentLength && !/^\d+$/.test(value))) return false;
      if (role === Role.Host) this.host ??= value;
      else this.declaredBytes = Math.min(Number(value), Number.MAX_SAFE_INTEGER);
    }
    return true;
  }

  private isPlain({ maxLineBytes, maxFieldBytes, maxFields }: HeadLimits): boolean {
    const { target, host } = this;
    if (target.length > maxLineBytes || (maxFields > 0 && this.fields.length > maxFields)) return false;
    if ((this.roles & NEED_READING) !== 0 || !PLAIN_TARGET.test(target)) return false;
    return host !== undefined && this.lineBytes + host.length + 6 <= maxFieldBytes && isValidHost(host);
  }

  private write(hasBody: boolean, { maxLineBytes, maxFieldBytes, maxFields }: HeadLimits): void {
    const lines = this.lines();
    const isTooLarge =
      (maxFields > 0 && lines.length > maxFields) ||
      lines.some(([name, value]) => name.length + 2 + value.length > maxFieldBytes);
    const isConnect = this.method === "CONNECT";
    // As in httpd, this is how the phases learn of a body of unknown length.
    if (hasBody && this.declaredBytes < 0 && !isConnect) lines.push(["transfer-encoding", "chunked"]);
    if (isConnect && this.connectProtocol === undefined) this.target = this.host ?? "";
    // An extended CONNECT has the target of an ordinary request.
    const method = this.connectProtocol === undefined ? this.method : "GET";
    const written = RequestHead.fromFields(method, this.target, PROTOCOL, lines);
    this.written = written;
    this.path = written.path;
    this.query = written.query;
    this.bodyBytes = written.bodyBytes;
    this.expectsContinue = written.expectsContinue;
    this.fault = this.target.length > maxLineBytes ? 414 : isTooLarge ? 431 : written.fault;
  }

  /** As HTTP/1 would have them: with Host, and with the pieces of Cookie joined (§8.2.3). */
  private lines(): [string, string][] {
    const lines: [string, string][] = this.host === undefined ? [] : [["host", this.host]];
    let cookie: [string, string] | undefined;
    for (const { name, value, role } of this.fields) {
      if (role === Role.Cookie && cookie) cookie[1] += `; ${value}`;
      else if (role >= Role.Ordinary && role !== Role.Host) lines.push([name, value]);
      if (role === Role.Cookie) cookie ??= lines.at(-1);
    }
    return lines;
  }
}

/** Whether a request's trailer section is well formed (§8.1). */
export const areValidTrailers = (fields: readonly Field[]): boolean =>
  fields.every(({ mark }) => (mark & (PSEUDO | FORBIDDEN)) === 0);
