import { directorySettings } from "../config/core/directory.js";
import { lowerCase } from "../http/bytes.js";
import { isFieldValue, isToken, splitList } from "../http/fields.js";
import { forbidsContent } from "../http/status.js";
import { replyValue } from "../plan/errand.js";
import { relativeDate } from "../plan/plan.js";
import type { Request } from "../request/request.js";
import type { Field } from "../request/response-headers.js";

/** A module cannot set these. */
const MANAGED = new Set(["date", "server", "connection", "keep-alive", "content-length", "transfer-encoding"]);

function uniqueMembers(lists: readonly string[]): string[] {
  const members = lists.flatMap(splitList);
  return members.filter(
    (member, index) => members.findIndex((other) => lowerCase(other) === lowerCase(member)) === index,
  );
}

/** The Content-Type that will be sent, with AddDefaultCharset's part. */
export function fullContentType(request: Request): string | undefined {
  const type = request.contentType;
  const { defaultCharset } = request.settings(directorySettings);
  if (!type || defaultCharset === undefined || /charset=/i.test(type)) return type || undefined;
  return /text\/(plain|html)/i.test(type) ? `${type}; charset=${defaultCharset}` : type;
}

/** Gathers into `headersOut` everything that will be sent. */
export function completeHeaders(request: Request): void {
  const headers = request.headersOut;
  headers.overlay(request.errorHeadersOut);
  request.errorHeadersOut.fields = [];
  if (request.env.has("force-no-vary")) headers.unset("Vary");
  else if (headers.has("Vary")) headers.set("Vary", uniqueMembers(headers.getAll("Vary")).join(","));
  if (request.notes.has("no-etag")) headers.unset("ETag");
  if (forbidsContent(request.status)) return;

  const type = fullContentType(request);
  if (type !== undefined) headers.set("Content-Type", type);
  if (request.contentEncoding !== undefined) headers.set("Content-Encoding", request.contentEncoding);
  if (request.contentLanguages.length > 0) {
    headers.set(
      "Content-Language",
      uniqueMembers([...request.contentLanguages, ...headers.getAll("Content-Language")]).join(","),
    );
  }
}

/** Whether every header can be sent as it is. One that cannot, which might split the response, is logged. */
export function checkHeaders(request: Request): boolean {
  const bad = request.headersOut.fields.find(
    ({ name, value }) => !isToken(name) || (typeof value === "string" && !isFieldValue(value)),
  );
  if (bad) request.log("error", "http", `AH02430: response header "${bad.name}" holds a character that is not allowed`);
  return !bad && isFieldValue(request.reason ?? "");
}

/** A plan that is not cached may hold the fields of several replies, so it has no gaps for them. */
function templateOf({ inputs }: Request, value: Field["value"]): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return relativeDate(value);
  if ("template" in value) return value.template;
  return "index" in value && inputs.uncacheableBecause === undefined ? replyValue(value.index) : value.text;
}

/** RFC 9110 §6.6.1, §10.2.4: a proxy leaves the upstream's date and name as they are. */
function upstreamValue(request: Request, key: string): string | undefined {
  const { handler, headersOut } = request;
  const field = handler === "proxy-server" ? headersOut.fields.find((candidate) => candidate.key === key) : undefined;
  return field && templateOf(request, field.value);
}

export function headerLines(request: Request): string {
  const date = upstreamValue(request, "date") ?? relativeDate(0);
  const server = upstreamValue(request, "server") ?? request.exchange.engine.policy.serverToken;
  let lines = `Date: ${date}\r\nServer: ${server}\r\n`;
  for (const { key, name, value } of request.headersOut.fields) {
    if (!MANAGED.has(key)) lines += `${name}: ${templateOf(request, value)}\r\n`;
  }
  return lines;
}
