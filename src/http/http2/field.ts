/** A field as HPACK's tables hold it. It is examined once, however many requests then refer to it. */

import { interned } from "../memo.js";

/** What a field means to HTTP/2. The pseudo-header fields come first. */
export enum Role {
  Method,
  Scheme,
  Authority,
  Path,
  Protocol,
  Ordinary,
  Cookie,
  Priority,
  Conditional,
  Host,
  ContentLength,
  Expect,
  Te,
  /** It makes a request malformed (RFC 9113 §8.2). */
  Forbidden,
}

/** RFC 9113 §8.2.2. */
export const CONNECTION_SPECIFIC = ["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"];

const ROLES = new Map([
  [":method", Role.Method],
  [":scheme", Role.Scheme],
  [":authority", Role.Authority],
  [":path", Role.Path],
  [":protocol", Role.Protocol],
  ["cookie", Role.Cookie],
  ["priority", Role.Priority],
  ["range", Role.Conditional],
  ["host", Role.Host],
  ["content-length", Role.ContentLength],
  ["expect", Role.Expect],
  ["te", Role.Te],
  ...CONNECTION_SPECIFIC.map((name) => [name, Role.Forbidden] as const),
]);

const LOWER_CASE_TOKEN = /^[!#$%&'*+\-.^_`|~0-9a-z]+$/;
const BAD_VALUE = /[\x00-\x08\x0a-\x1f\x7f]|^[ \t]|[ \t]$/;
/** These become parts of a request line. */
const BAD_PSEUDO_VALUE = /[\x00-\x20\x7f]/;
/** RFC 7541 §4.1. */
export const ENTRY_OVERHEAD_BYTES = 32;

export function roleOf(name: string): Role {
  if (!LOWER_CASE_TOKEN.test(name)) return ROLES.get(name) ?? Role.Forbidden;
  return ROLES.get(name) ?? (name.startsWith("if-") ? Role.Conditional : Role.Ordinary);
}

export class Field {
  readonly size: number;
  /** The bit of its role, or that of Forbidden if its value is not allowed. */
  readonly mark: number;

  constructor(
    readonly name: string,
    readonly value: string,
    readonly role = roleOf(name),
  ) {
    this.size = name.length + value.length + ENTRY_OVERHEAD_BYTES;
    this.mark = 1 << ((role < Role.Ordinary ? BAD_PSEUDO_VALUE : BAD_VALUE).test(value) ? Role.Forbidden : role);
  }
}

/** RFC 7541 Appendix A. Index 1 is its first. */
export const STATIC_TABLE: readonly Field[] = `:authority
:method GET
:method POST
:path /
:path /index.html
:scheme http
:scheme https
:status 200
:status 204
:status 206
:status 304
:status 400
:status 404
:status 500
accept-charset
accept-encoding gzip, deflate`
  .split("\n")
  .concat(
    `accept-language accept-ranges accept access-control-allow-origin age allow authorization cache-control
    content-disposition content-encoding content-language content-length content-location content-range content-type
    cookie date etag expect expires from host if-match if-modified-since if-none-match if-range if-unmodified-since
    last-modified link location max-forwards proxy-authenticate proxy-authorization range referer refresh retry-after
    server set-cookie strict-transport-security transfer-encoding user-agent vary via www-authenticate`.split(/\s+/),
  )
  .map((entry) => {
    const [name = "", ...words] = entry.split(" ");
    return new Field(interned(name), interned(words.join(" ")));
  });
