/** What becomes of headers on their way to an upstream and back. */
import { lowerCase } from "../../http/bytes.js";
import { isFieldValue, splitList } from "../../http/fields.js";
import { type Request, serverName, serverPort } from "../../request/api.js";
import { type ProxySettings, type Route, reverseField } from "../proxy/api.js";

/** RFC 9110 §7.6.1, and the framing, which is made anew. */
const HOP_BY_HOP = ["connection", "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "content-length"];
const NOT_SENT = new Set([...HOP_BY_HOP, "host", "expect"]);
const NOT_RETURNED = new Set(HOP_BY_HOP);
const NONE: readonly string[] = [];

const namedBy = (connection: string | undefined): readonly string[] =>
  connection === undefined || connection === "keep-alive" ? NONE : splitList(lowerCase(connection));

function via(request: Request, version: string, settings: ProxySettings): string {
  const port = serverPort(request);
  const isUsualPort = port === (request.isSecure ? 443 : 80);
  const product = settings.via === "Full" ? ` (${request.exchange.engine.policy.serverToken})` : "";
  return `${version} ${serverName(request)}${isUsualPort ? "" : `:${port}`}${product}`;
}

/** Adds a member to the list that a header holds. */
function extend(fields: string[], keys: readonly string[], name: string, key: string, member: string): void {
  const at = keys.indexOf(key);
  if (at < 0) fields.push(name, member);
  else fields[2 * at + 1] += `, ${member}`;
}

function isWithheld(request: Request, key: string, settings: ProxySettings): boolean {
  if (key === "via") return settings.via === "Block";
  if (key === "proxy-authorization") return request.user !== undefined && !request.env.has("proxy-chain-auth");
  // The client's conditions are about the main request.
  return request.main !== undefined && (key.startsWith("if-") || key === "range");
}

/** Names and values in turn. */
export function headersToSend(request: Request, { backend, settings }: Route): string[] {
  const { headersIn } = request;
  const host = headersIn.get("host");
  const hopByHop = namedBy(headersIn.get("connection"));
  const fields = ["Host", settings.preservesHost ? host || serverName(request) : backend.address.authority];
  const keys = ["host"];
  for (const name of headersIn.names()) {
    const key = lowerCase(name);
    // A client's Connection cannot take away what the configuration has set.
    if (NOT_SENT.has(key) || (hopByHop.includes(key) && !headersIn.isChanged(key))) continue;
    if (isWithheld(request, key, settings)) continue;
    keys.push(key);
    fields.push(name, headersIn.get(key) ?? "");
  }
  if (settings.via === "On" || settings.via === "Full") {
    const version = request.inputs.read("protocol")?.slice("HTTP/".length) ?? "1.1";
    extend(fields, keys, "Via", "via", via(request, version, settings));
  }
  if (!settings.addsHeaders) return fields;
  extend(fields, keys, "X-Forwarded-For", "x-forwarded-for", request.clientAddress);
  if (host !== undefined) extend(fields, keys, "X-Forwarded-Host", "x-forwarded-host", host);
  extend(fields, keys, "X-Forwarded-Server", "x-forwarded-server", request.server.name);
  return fields;
}

/** An upstream's header, whose `key` is its name in lower case. */
export interface Field {
  readonly key: string;
  readonly name: string;
  readonly value: string;
}

export function fieldsOf(raw: readonly (Buffer | string)[]): Field[] {
  const fields: Field[] = [];
  for (let at = 0; at + 1 < raw.length; at += 2) {
    const name = (raw[at] as Buffer).toString("latin1");
    fields.push({ key: lowerCase(name), name, value: (raw[at + 1] as Buffer).toString("latin1") });
  }
  return fields;
}

export const valueIn = (fields: readonly Field[], key: string): string | undefined =>
  fields.find((field) => field.key === key)?.value;

export function returnHeaders(
  request: Request,
  reason: string,
  fields: readonly Field[],
  settings: ProxySettings,
): void {
  let hopByHop = NONE;
  for (const { key, value } of fields) if (key === "connection") hopByHop = hopByHop.concat(namedBy(value));
  const { headersOut } = request;
  // As in httpd, only cookies outlast the upstream's answer.
  if (headersOut.fields.length > 0) headersOut.fields = headersOut.fields.filter(({ key }) => key === "set-cookie");
  request.reason = reason !== "" && /^[ -~]*$/.test(reason) ? reason : undefined;
  request.contentType = undefined;
  request.contentEncoding = undefined;
  for (const { key, name, value } of fields) {
    if (NOT_RETURNED.has(key) || hopByHop.includes(key) || !isFieldValue(value)) continue;
    if (key === "content-type") request.contentType = value;
    else headersOut.fields.push({ key, name, value: reverseField(request, key, value, settings) });
  }
  if (settings.via === "On" || settings.via === "Full") headersOut.add("Via", via(request, "1.1", settings));
}
