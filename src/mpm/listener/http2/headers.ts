/** Between HTTP/2's header lists and the heads and responses that the rest of the server knows. */
import type { OutgoingHttpHeaders } from "node:http2";
import type { Response } from "../../../cache/response.js";
import type { HeadLimits } from "../../../http/head-parser.js";
import { RequestHead } from "../../../http/request-head.js";
import { clock } from "../../../system/clock.js";

/** RFC 9113 §8.2.2. */
const CONNECTION_SPECIFIC = new Set([
  "connection",
  "keep-alive",
  "proxy-connection",
  "transfer-encoding",
  "upgrade",
  "te",
  "http2-settings",
]);

/** RFC 9110 §15.3.6 forbids a 205 content, and Node ends its stream with the headers. */
export const RESET_CONTENT = 205;

function faultOf(head: RequestHead, target: string, fields: readonly [string, string][], limits: HeadLimits): number {
  if (target.length > limits.maxLineBytes) return 414;
  if (limits.maxFields > 0 && fields.length > limits.maxFields) return 431;
  return fields.some(([name, value]) => name.length + 2 + value.length > limits.maxFieldBytes) ? 431 : head.fault;
}

/** `raw` alternates names and values, which nghttp2 has validated. */
export function toHead(raw: readonly string[], hasBody: boolean, limits: HeadLimits): RequestHead {
  const fields: [string, string][] = [];
  let method = "";
  let path: string | undefined;
  let authority: string | undefined;
  let cookie: [string, string] | undefined;
  let hasLength = false;
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] as string;
    const value = raw[at + 1] as string;
    if (name === ":method") method = value;
    else if (name === ":path") path = value;
    else if (name === ":authority" || name === "host") authority ??= value;
    // RFC 9113 §8.2.3: cookies may come in pieces.
    else if (name === "cookie" && cookie) cookie[1] += `; ${value}`;
    else if (name !== ":scheme") {
      fields.push([name, value]);
      if (name === "cookie") cookie = fields.at(-1);
      hasLength ||= name === "content-length";
    }
  }
  if (authority !== undefined) fields.unshift(["host", authority]);
  // As in httpd, this is how the phases learn of a body of unknown length.
  if (hasBody && !hasLength) fields.push(["transfer-encoding", "chunked"]);
  const target = path ?? authority ?? "";
  const head = RequestHead.fromFields(method, target, "HTTP/2.0", fields);
  head.fault = faultOf(head, target, fields, limits);
  return head;
}

export function toHeaders(status: number, fields: string): OutgoingHttpHeaders {
  const headers = new Map<string, string | string[]>([[":status", String(status)]]);
  for (const line of fields.split("\r\n").slice(0, -1)) {
    const name = line.slice(0, line.indexOf(":")).toLowerCase();
    const value = line.slice(name.length + 2);
    const earlier = headers.get(name);
    if (CONNECTION_SPECIFIC.has(name)) continue;
    // Node refuses to repeat most fields.
    if (earlier === undefined) headers.set(name, value);
    else headers.set(name, name === "set-cookie" ? [earlier, value].flat() : `${earlier}, ${value}`);
  }
  if (status === RESET_CONTENT) headers.delete("content-length");
  return Object.fromEntries(headers);
}

const known = new WeakMap<Response, { readonly second: number; readonly headers: OutgoingHttpHeaders }>();

/** Made once a second for each response. */
export function headersOf(response: Response): OutgoingHttpHeaders {
  let entry = known.get(response);
  if (entry?.second !== clock.second) {
    entry = { second: clock.second, headers: toHeaders(response.status, response.fields) };
    known.set(response, entry);
  }
  return entry.headers;
}
