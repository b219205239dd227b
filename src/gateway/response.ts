/** A script's response: RFC 3875 §6. */
import { asBuffer, lowerCase, trim } from "../http/bytes.js";
import { formatHttpDate, parseHttpDate } from "../http/date.js";
import { isFieldValue, isToken } from "../http/fields.js";
import { forbidsContent } from "../http/status.js";
import { OK } from "../request/module.js";
import type { Request } from "../request/request.js";
import { GatewayFault, type GatewayOutput } from "./output.js";

export interface GatewayHead {
  /** Undefined if the script gave none. */
  readonly status: number | undefined;
  readonly reason: string | undefined;
  /** By name in lower case. */
  readonly fields: Map<string, { readonly name: string; readonly values: string[] }>;
}

type HeadSource = Pick<GatewayOutput, "read" | "unread">;

const MAX_HEAD_BYTES = 256 * 1024;
/** The connection is the server's business. */
const DROPPED = ["status", "content-length", "connection", "keep-alive"];
/** httpd keeps these with the content. The rest also go with an error, and `Header always` reaches them. */
const OF_CONTENT = ["location", "content-range", "etag"];

const garbled = (cause: string): GatewayFault => new GatewayFault("garbled", cause);

async function* headLines(output: HeadSource): AsyncGenerator<string> {
  let partial = "";
  for (let total = 0; total <= MAX_HEAD_BYTES; ) {
    const piece = await output.read();
    if (!piece) throw garbled("End of script output before headers");
    const bytes = asBuffer(piece);
    let start = 0;
    for (let end = bytes.indexOf(10); end >= 0; end = bytes.indexOf(10, start)) {
      const line = (partial + bytes.toString("latin1", start, end)).replace(/\r$/, "");
      partial = "";
      start = end + 1;
      if (line === "") return output.unread(bytes.subarray(start));
      yield line;
    }
    partial += bytes.toString("latin1", start);
    total += bytes.length;
  }
  throw garbled(`the script's headers are longer than ${MAX_HEAD_BYTES} bytes`);
}

export const fieldOf = (head: GatewayHead, name: string): string | undefined =>
  head.fields.get(lowerCase(name))?.values.at(-1);

/** Throws a GatewayFault. `hasStatusLine` is for an nph- script, which writes a whole HTTP response. */
export async function readGatewayHead(output: HeadSource, hasStatusLine = false): Promise<GatewayHead> {
  const fields: GatewayHead["fields"] = new Map();
  for await (const written of headLines(output)) {
    const line = hasStatusLine && fields.size === 0 ? written.replace(/^HTTP\/\d\.\d /, "Status:") : written;
    const colon = line.indexOf(":");
    const [name, value] = [line.slice(0, Math.max(colon, 0)), trim(line.slice(colon + 1))];
    if (!isToken(name) || !isFieldValue(value)) throw garbled(`malformed header from script: ${line.slice(0, 30)}`);
    const field = fields.get(lowerCase(name)) ?? { name, values: [] };
    field.values.push(value);
    fields.set(lowerCase(name), field);
  }
  const written = fields.get("status")?.values.at(-1);
  if (written === undefined) return { status: undefined, reason: undefined, fields };
  const [, code, reason] = /^([2-5]\d\d)(?!\d)[ \t]*(.+)?$/s.exec(written) ?? [];
  if (code === undefined) throw garbled(`invalid status from script: ${written.slice(0, 30)}`);
  return { status: Number(code), reason, fields };
}

function setLastModified(request: Request, value: string): void {
  const second = parseHttpDate(value);
  if (second !== undefined)
    request.headersOut.set("Last-Modified", formatHttpDate(Math.min(second, request.inputs.nowSecond())));
}

/** Makes the script's headers the response's. */
export function applyGatewayHead(request: Request, { fields }: GatewayHead): void {
  for (const [key, { name, values }] of fields) {
    const last = values.at(-1) ?? "";
    if (key === "content-type") request.contentType = last.replace(/^[^;]*/, lowerCase);
    else if (key === "last-modified") setLastModified(request, last);
    else if (key === "set-cookie") for (const value of values) request.errorHeadersOut.add(name, value);
    else if (OF_CONTENT.includes(key)) request.headersOut.set(name, last);
    else if (!DROPPED.includes(key) && key !== "transfer-encoding")
      request.errorHeadersOut.append(name, values.join(", "));
  }
}

function statusByConditions(request: Request, head: GatewayHead): number {
  if (request.main || request.status !== 200 || !["GET", "HEAD"].includes(request.method)) return request.status;
  const etag = fieldOf(head, "ETag");
  const modifiedSecond = parseHttpDate(fieldOf(head, "Last-Modified") ?? "");
  request.validators = { etags: etag === undefined ? [] : [etag], modifiedSecond };
  const status = request.finalStatus;
  request.validators = undefined;
  return status;
}

/** Answers with the script's status, headers and output. Return the result. */
export async function relayGatewayResponse(
  request: Request,
  head: GatewayHead,
  output: GatewayOutput,
): Promise<number> {
  if (head.fields.has("transfer-encoding")) {
    request.log("error", "core", `AH10501: the script for ${request.uri} sent Transfer-Encoding, which is not allowed`);
    return 502;
  }
  applyGatewayHead(request, head);
  request.status = head.status ?? statusByConditions(request, head);
  request.reason = head.reason;
  if (head.status === undefined && request.status === 412) {
    request.status = 200;
    return 412;
  }
  // As in httpd since 2.4.59, a script's length counts only where the operator vouches for it.
  const length = request.env.has("ap_trust_cgilike_cl") ? fieldOf(head, "Content-Length") : undefined;
  const size = request.method !== "HEAD" && /^\d{1,15}$/.test(length ?? "") ? Number(length) : undefined;
  if (forbidsContent(request.status)) await output.discard();
  else request.body = await output.toBody(size);
  return OK;
}

/** Drops the script's response, for the server's own page about its status. A challenge has to reach the client. */
export async function overrideGatewayError(
  request: Request,
  head: GatewayHead,
  output: GatewayOutput,
): Promise<number> {
  for (const value of head.fields.get("www-authenticate")?.values ?? [])
    request.errorHeadersOut.add("WWW-Authenticate", value);
  await output.discard();
  return head.status ?? 500;
}

/** RFC 3875 §6.2.2: the client gets what a GET of the path would give. Return the result. */
export function redirectLocally(request: Request, location: string): number {
  request.headersOut.unset("Location");
  request.headersIn.set("Content-Length", undefined);
  const verdict = request.redirectInternally(location);
  if (request.next && request.method !== "HEAD") request.next.method = "GET";
  return verdict;
}
