/** What becomes of headers on their way to an upstream and back. */

import { type Answer, type Field, type Request, type Stencil, serverName, serverPort } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { isFieldValue, splitList } from "../../http/fields.js";
import {
  chainsCredentials,
  isOverridden,
  isReversed,
  type ProxySettings,
  type Route,
  reverseField,
} from "../proxy/api.js";

/** RFC 9110 §7.6.1, and the framing, which is made anew. */
const HOP_BY_HOP = ["connection", "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "content-length"];
const NOT_SENT = new Set([...HOP_BY_HOP, "proxy-connection", "host", "expect"]);
const NOT_RETURNED = new Set([...HOP_BY_HOP, "proxy-connection", "proxy-authenticate"]);
const NONE: readonly string[] = [];

const namedBy = (connection: string | undefined): readonly string[] =>
  connection === undefined || connection === "keep-alive" ? NONE : splitList(lowerCase(connection));

function via(request: Request, settings: ProxySettings): string {
  const version = request.inputs.read("protocol")?.slice("HTTP/".length) ?? "1.1";
  const port = serverPort(request);
  const isUsualPort = port === (request.isSecure ? 443 : 80);
  const product = settings.via === "Full" ? ` (${request.exchange.engine.policy.serverToken})` : "";
  return `${version} ${request.server.name}${isUsualPort ? "" : `:${port}`}${product}`;
}

/** A header to send. The client's own values are gaps in it, so that the route does not depend on them. */
export interface Sent {
  readonly key: string;
  readonly name: string;
  value: Stencil;
}

/** Adds a member to the list that a header holds. */
function extend(fields: Sent[], name: string, member: Stencil[number]): void {
  const key = name.toLowerCase();
  const field = fields.find((candidate) => candidate.key === key);
  if (field) field.value = [...field.value, ", ", member];
  else fields.push({ key, name, value: [member] });
}

/** Whether the next proxy only carries the connection, and so gets its credentials with the CONNECT. */
export const isTunnelled = ({ hop, backend }: Route): boolean =>
  hop.remote !== undefined && /^(http|ws)s$/.test(backend.address.scheme);

function isWithheld(request: Request, key: string, route: Route): boolean {
  if (key === "via") return route.settings.via === "Block";
  if (key === "proxy-authorization") return isTunnelled(route) || !chainsCredentials(request, route);
  // The client's conditions are about the main request.
  return request.main !== undefined && (key.startsWith("if-") || key === "range");
}

export function headersToSend(request: Request, route: Route): Sent[] {
  const { backend, settings, hop } = route;
  const { headersIn } = request;
  const host = headersIn.get("host");
  const hopByHop = namedBy(headersIn.get("connection"));
  const authority = settings.preservesHost ? host || serverName(request) : backend.address.authority;
  const fields: Sent[] = [{ key: "host", name: "Host", value: [authority] }];
  for (const name of headersIn.names()) {
    const key = lowerCase(name);
    const isChanged = headersIn.isChanged(key);
    // A client's Connection cannot take away what the configuration has set.
    if (NOT_SENT.has(key) || (hopByHop.includes(key) && !isChanged) || isWithheld(request, key, route)) continue;
    fields.push({ key, name, value: [isChanged ? (headersIn.get(key) ?? "") : { input: `:${key}` }] });
  }
  if (settings.via === "On" || settings.via === "Full") extend(fields, "Via", via(request, settings));
  if (hop.remote?.credentials && !isTunnelled(route)) extend(fields, "Proxy-Authorization", hop.remote.credentials);
  if (!settings.addsHeaders || request.isForProxy) return fields;
  extend(fields, "X-Forwarded-For", request.exchange.client ?? { input: "clientAddress" });
  if (host !== undefined) extend(fields, "X-Forwarded-Host", host);
  extend(fields, "X-Forwarded-Server", request.server.name);
  return fields;
}

export const keepsConnection = ({ env }: Request, { backend }: Route): boolean =>
  backend.options.reuses !== false && !env.has("proxy-nokeepalive") && !env.has("force-proxy-request-1.0");

/** The protocol that the client asks for, if the configuration lets it through. */
export function upgradeOf({ headersIn, main }: Request, { backend }: Route): string | undefined {
  const allowed = backend.options.upgrade ?? (backend.address.scheme.startsWith("ws") ? "websocket" : undefined);
  if (allowed === undefined || main) return undefined;
  const asked = headersIn.get("upgrade");
  if (allowed === "none") return asked ?? "websocket";
  return asked && (allowed === "*" || allowed === "any" || allowed === lowerCase(asked)) ? asked : undefined;
}

function returnHeaders(request: Request, fields: readonly Field[], settings: ProxySettings): void {
  const { headersOut } = request;
  const hopByHop = fields.flatMap((field) => (field.key === "connection" ? namedBy(headersOut.textOf(field)) : NONE));
  // As in httpd, only cookies outlast the upstream's answer.
  if (headersOut.fields.length > 0) headersOut.fields = headersOut.fields.filter(({ key }) => key === "set-cookie");
  request.contentEncoding = undefined;
  for (const field of fields) {
    const { key, value } = field;
    if (NOT_RETURNED.has(key) || hopByHop.includes(key) || (typeof value === "string" && !isFieldValue(value)))
      continue;
    if (key === "content-type") {
      if (headersOut.has(key)) continue;
      // Unlike a file's type, it is also a header, which `Header setifempty` and %{resp:…} can see.
      request.contentType = headersOut.textOf(field);
      headersOut.add(field.name, request.contentType);
    } else if (isReversed(key, settings) && !request.isForProxy) {
      // Such values seldom repeat, and would only crowd the cache.
      request.inputs.forbidCaching(`the upstream's ${field.name} is rewritten`);
      headersOut.add(field.name, reverseField(request, key, headersOut.textOf(field), settings));
    } else headersOut.fields.push(field);
  }
  if (settings.via === "On" || settings.via === "Full") headersOut.add("Via", via(request, settings));
}

/** Makes an upstream's head the response's. False if ProxyErrorOverride wants our own page for its status. */
export function acceptHead(request: Request, head: Omit<Answer, "body">, settings: ProxySettings): boolean {
  const { status, reason, fields } = head;
  if (isOverridden(status, settings)) {
    if (status === 401) request.errorHeadersOut.fields.push(...fields.filter(({ key }) => key === "www-authenticate"));
    return false;
  }
  // As in httpd, it also keeps the status of an error whose ErrorDocument this is.
  if (!isOverridden(request.status, settings)) {
    request.status = status;
    request.reason = reason !== "" && /^[ -~]*$/.test(reason) ? reason : undefined;
  }
  returnHeaders(request, fields, settings);
  return true;
}
