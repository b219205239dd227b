/** One request's dealings with one upstream, which the listener carries out. */
import {
  type Answer,
  directorySettings,
  type Errand,
  measuredBody,
  OK,
  ownsBody,
  type Request,
  type Stencil,
  type Upload,
  type Verdict,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { isFieldValue, isToken } from "../../http/fields.js";
import { type Route, targetOf, timeoutOf, UpstreamFailure, upstreamOf } from "../proxy/api.js";
import { acceptHead, headersToSend, isTunnelled, keepsConnection, type Sent, upgradeOf } from "./headers.js";
import type { Settings } from "./settings.js";
import { tlsFor } from "./tls.js";

/** The gaps need no check, having passed the parser. */
const isSendable = ({ name, value }: Sent): boolean =>
  isToken(name) && value.every((part) => typeof part !== "string" || isFieldValue(part));

function joined(parts: Stencil): Stencil {
  const result: Stencil[number][] = [];
  for (const part of parts) {
    if (typeof part === "string" && typeof result.at(-1) === "string") result[result.length - 1] += part;
    else result.push(part);
  }
  return result;
}

function linesOf(request: Request, route: Route, upgrade: string | undefined): Stencil {
  const fields = headersToSend(request, route);
  if (upgrade !== undefined) fields.push({ key: "upgrade", name: "Upgrade", value: [upgrade] });
  const bad = fields.find((field) => !isSendable(field));
  if (bad) throw new UpstreamFailure({ kind: "garbled", cause: `the header ${bad.name} holds a forbidden character` });
  const origin = route.hop.remote && !isTunnelled(route) ? `http://${route.backend.address.authority}` : "";
  const version = request.env.has("force-proxy-request-1.0") ? "1.0" : "1.1";
  const parts: Stencil[number][] = [`${request.method} ${origin}`, ...targetOf(request, route), ` HTTP/${version}\r\n`];
  for (const { name, value } of fields) parts.push(`${name}: `, ...value, "\r\n");
  parts.push(`Connection: ${upgrade ? "Upgrade" : keepsConnection(request, route) ? "Keep-Alive" : "close"}\r\n`);
  return joined(parts);
}

const needsLength = ({ env }: Request): boolean => env.has("proxy-sendcl") || env.has("force-proxy-request-1.0");

export function errandFor(request: Request, route: Route, settings: Settings, isSecure: boolean): Errand {
  const { env, headersIn } = request;
  const sendsBody = ownsBody(request);
  const asked = upgradeOf(request, route);
  const hasBody = (): boolean => headersIn.has("Transfer-Encoding") || Number(headersIn.get("Content-Length")) > 0;
  const upgrade = asked !== undefined && sendsBody && hasBody() ? undefined : asked;
  const hostAsked = isSecure && route.settings.preservesHost ? request.authority?.name : undefined;
  return {
    upstream: upstreamOf(request, route, {
      tls: isSecure ? tlsFor(request.exchange.channel, settings, hostAsked ?? route.backend.address.host) : undefined,
      keepsConnection: keepsConnection(request, route) && upgrade === undefined,
    }),
    message: {
      protocol: "http",
      lines: linesOf(request, route, upgrade),
      tunnelIdleMs: upgrade === undefined ? undefined : (settings.tunnelIdleMs ?? timeoutOf(request, route)),
      forbidsHalfClose: (upgrade !== undefined && env.has("proxy-nohalfclose")) || undefined,
      badHeaders: route.settings.badHeaders,
      endsBodyWithCrlf: env.has("proxy-sendextracrlf") || undefined,
    },
    method: request.method,
    sendsBody,
    maxBodyBytes: request.settings(directorySettings).maxBodyBytes,
    prefetches: env.has("proxy-sendchunked") || env.has("proxy-sendchunks") ? "never" : "chunked",
    forwardsExpectation: settings.forwardsExpectation && !needsLength(request),
    passesInterim: !request.main && lowerCase(env.get("proxy-interim-response") ?? "") !== "suppress",
    pingMs: env.has("force-proxy-request-1.0") ? undefined : route.backend.options.pingMs,
  };
}

/** Undefined where the client's body can go to the upstream as it comes. */
export async function uploadOf(request: Request): Promise<Upload | undefined> {
  const { headersIn } = request;
  if (!ownsBody(request) || !(request.hasFilteredBody || needsLength(request))) return undefined;
  if (!headersIn.has("Transfer-Encoding")) {
    const bytes = request.hasFilteredBody ? Number(headersIn.get("Content-Length")) : 0;
    return bytes > 0 ? { pieces: request.readBody(), bytes } : undefined;
  }
  return needsLength(request) ? measuredBody(request) : { pieces: request.readBody(), bytes: undefined };
}

export function accept(request: Request, route: Route, answer: Answer): Verdict {
  request.notes.set("proxy-status", String(answer.status));
  if (!acceptHead(request, answer, route.settings)) return answer.status;
  if (answer.status === 101) {
    request.headersOut.fields.push(...answer.fields.filter(({ key }) => key === "upgrade"));
    request.filters = [];
  }
  request.body = answer.body;
  return OK;
}
