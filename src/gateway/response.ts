/** A script's response: RFC 3875 §6. */
import { asBuffer, lowerCase } from "../http/bytes.js";
import { CgiHeadReader } from "../http/cgi-head.js";
import { evaluatePreconditions } from "../http/conditionals.js";
import { formatHttpDate, parseHttpDate } from "../http/date.js";
import { forbidsContent } from "../http/status.js";
import { OK } from "../request/module.js";
import type { Request } from "../request/request.js";
import type { Field } from "../request/response-headers.js";
import type { Answer } from "./errands.js";
import { GatewayFault, type GatewayOutput } from "./output.js";

/** The status is 200 if the script gave none. */
export type GatewayHead = Omit<Answer, "body">;

/** The connection is the server's business. */
const DROPPED = ["status", "content-length", "connection", "keep-alive", "transfer-encoding"];
/** httpd keeps these with the content. The rest also go with an error, and `Header always` reaches them. */
const OF_CONTENT = ["location", "content-range", "etag"];

const CONDITIONS = ["If-None-Match", "If-Modified-Since", "If-Match", "If-Unmodified-Since"];

const hasField = ({ fields }: GatewayHead, key: string): boolean => fields.some((field) => field.key === key);

/** The last value of the field whose name, in lower case, is `key`. */
export function fieldOf({ headersOut }: Request, { fields }: GatewayHead, key: string): string | undefined {
  const field = fields.findLast((candidate) => candidate.key === key);
  return field && headersOut.textOf(field);
}

/** The status that the script gave, if it gave one. */
export const statusGiven = (head: GatewayHead): number | undefined =>
  hasField(head, "status") ? head.status : undefined;

/** Throws a GatewayFault. `size` is the script's Content-Length, if the reader trusts that. */
export async function readGatewayHead(
  output: Pick<GatewayOutput, "read" | "unread">,
  reader = new CgiHeadReader(),
): Promise<GatewayHead & { readonly size: number | undefined }> {
  while (reader.head === undefined) {
    const piece = await output.read();
    if (piece) output.unread(piece.subarray(reader.read(asBuffer(piece), 0, piece.length)));
    else reader.endInput();
    if (reader.fault !== undefined) throw new GatewayFault("garbled", reader.fault);
  }
  const { status, reason, names, values, size } = reader.head;
  const fields = names.map((name, at) => ({ key: lowerCase(name), name, value: values[at] as string }));
  return { status, reason, fields, size };
}

/** Whether a script's Content-Length counts. */
export const trustsLength = ({ env, method }: Request): boolean => env.has("ap_trust_cgilike_cl") && method !== "HEAD";

function setLastModified({ headersOut, inputs }: Request, value: string): void {
  const second = parseHttpDate(value);
  if (second === undefined) return;
  // A date in the past stays there, so only one in the future makes the plan depend on the clock.
  headersOut.set("Last-Modified", formatHttpDate(inputs.isBefore(second * 1000) ? inputs.nowSecond() : second));
}

/** A value is read only if it has to be, so that replies which differ in it share a plan. */
function applyField(request: Request, field: Field): void {
  const { headersOut, errorHeadersOut } = request;
  const { key, name } = field;
  if (key === "content-type") request.contentType = headersOut.textOf(field).replace(/^[^;]*/, lowerCase);
  else if (key === "last-modified") setLastModified(request, headersOut.textOf(field));
  else if (OF_CONTENT.includes(key)) {
    headersOut.unset(name);
    headersOut.fields.push(field);
  } else if (key === "set-cookie" || !errorHeadersOut.has(name)) errorHeadersOut.fields.push(field);
  else errorHeadersOut.append(name, headersOut.textOf(field));
}

/** Makes the script's headers the response's, but for the one whose name in lower case is `withheld`. */
export function applyGatewayHead(request: Request, { fields }: GatewayHead, withheld?: string): void {
  for (const field of fields) if (field.key !== withheld && !DROPPED.includes(field.key)) applyField(request, field);
}

function statusByConditions(request: Request, head: GatewayHead): number {
  if (request.main || request.status !== 200 || !["GET", "HEAD"].includes(request.method)) return request.status;
  if (!CONDITIONS.some((name) => request.headersIn.has(name))) return 200;
  const etag = fieldOf(request, head, "etag");
  const modifiedSecond = parseHttpDate(fieldOf(request, head, "last-modified") ?? "");
  // Not the client's own headers: the cache or RequestHeader may have put other conditions in their place.
  const asked = { method: request.method, header: (name: string) => request.headersIn.get(name) };
  const validators = { etags: etag === undefined ? [] : [etag], modifiedSecond };
  return evaluatePreconditions(asked, validators, () => request.inputs.nowSecond());
}

/** Answers with the script's status and headers. The result is OK, or the status of an error of the server's own. */
export function acceptGatewayHead(request: Request, head: GatewayHead): number {
  if (hasField(head, "transfer-encoding")) {
    request.log("error", "core", `AH10501: the script for ${request.uri} sent Transfer-Encoding, which is not allowed`);
    return 502;
  }
  applyGatewayHead(request, head);
  const status = statusGiven(head) ?? statusByConditions(request, head);
  if (status === 412 && head.status !== 412) return 412;
  request.status = status;
  request.reason = head.reason || undefined;
  return OK;
}

/** The same for an application's whole answer. */
export function acceptGatewayAnswer(request: Request, answer: Answer): number {
  const verdict = acceptGatewayHead(request, answer);
  if (verdict === OK && !forbidsContent(request.status)) request.body = answer.body;
  return verdict;
}

/** Drops the script's response, for the server's own page about its status. A challenge has to reach the client. */
export function overrideGatewayError(request: Request, { status, fields }: GatewayHead): number {
  request.errorHeadersOut.fields.push(...fields.filter(({ key }) => key === "www-authenticate"));
  return status;
}

/** RFC 3875 §6.2.2: the client gets what a GET of the path would give. Return the result. */
export function redirectLocally(request: Request, location: string): number {
  request.headersOut.unset("Location");
  request.headersIn.set("Content-Length", undefined);
  const verdict = request.redirectInternally(location);
  if (request.next && request.method !== "HEAD") request.next.method = "GET";
  return verdict;
}
