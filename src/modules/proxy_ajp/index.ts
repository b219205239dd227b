import {
  clientStencil,
  defineModule,
  directorySettings,
  type Errand,
  findVariable,
  headerStencil,
  ownsBody,
  queryStencil,
  type Request,
  type Stencil,
  type StencilPairs,
  serverName,
  serverPort,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { PROXY_SCHEMES, type Route, upstreamOf } from "../proxy/api.js";
import { accept, uploadOf } from "../proxy_http/api.js";

const MIN_PACKET_BYTES = 8192;
const MAX_PACKET_BYTES = 65_536;
const ENV_PREFIX = "AJP_";
/** The listener describes the body as it sends it, and answers the expectation itself. */
const NOT_SENT = ["content-length", "transfer-encoding", "expect"];

/** Leaves out what has no value. */
const pairsOf = (entries: readonly (readonly [string, string | Stencil | undefined])[]): StencilPairs =>
  entries.flatMap(([name, value]) => (value ? [[name, typeof value === "string" ? [value] : value] as const] : []));

const tlsVariable = (request: Request, name: string): string | undefined =>
  request.isSecure ? findVariable(name)?.read(request) : undefined;

const attributesOf = (request: Request, { backend }: Route): StencilPairs =>
  pairsOf([
    ["secret", backend.options.secret],
    ["remote_user", request.user],
    ["auth_type", request.authType],
    ["query_string", queryStencil(request)],
    ["ssl_cert", tlsVariable(request, "SSL_CLIENT_CERT")],
    ["ssl_cipher", tlsVariable(request, "SSL_CIPHER")],
    ["ssl_key_size", tlsVariable(request, "SSL_CIPHER_USEKEYSIZE")],
  ]);

function requestAttributesOf(request: Request): StencilPairs {
  const { env, inputs } = request;
  const names = env.names().filter((name) => name.startsWith(ENV_PREFIX));
  return pairsOf([
    ["AJP_SSL_PROTOCOL", tlsVariable(request, "SSL_PROTOCOL")],
    ["AJP_REMOTE_PORT", [{ input: "clientPort" }]],
    ["AJP_LOCAL_ADDR", inputs.read("localAddress")],
    ...names.map((name) => [name.slice(ENV_PREFIX.length), [env.get(name) ?? ""]] as const),
  ]);
}

/** As in httpd, whole kibibytes. */
function packetBytesOf({ backend, settings }: Route): number {
  const bytes = Math.ceil((backend.options.ioBufferBytes ?? settings.ioBufferBytes) / 1024) * 1024;
  return Math.min(Math.max(bytes, MIN_PACKET_BYTES), MAX_PACKET_BYTES);
}

function describe(request: Request, route: Route): Errand {
  const names = request.headersIn.names().filter((name) => !NOT_SENT.includes(lowerCase(name)));
  return {
    upstream: upstreamOf(request, route, { tls: undefined, keepsConnection: route.backend.options.reuses !== false }),
    message: {
      protocol: "ajp",
      packetBytes: packetBytesOf(route),
      version: request.inputs.read("protocol") ?? "",
      path: route.pathText.stencil,
      clientAddress: clientStencil(request),
      clientName: request.exchange.clientName,
      serverName: serverName(request),
      serverPort: serverPort(request),
      isSecure: request.isSecure,
      headers: names.map((name) => [name, headerStencil(request, name)]),
      attributes: attributesOf(request, route),
      requestAttributes: requestAttributesOf(request),
    },
    method: request.method,
    sendsBody: ownsBody(request),
    maxBodyBytes: request.settings(directorySettings).maxBodyBytes,
    prefetches: "always",
    forwardsExpectation: false,
    passesInterim: false,
    pingMs: route.backend.options.pingMs,
  };
}

export default defineModule({
  name: "proxy_ajp",
  summary:
    "Passes requests to servlet containers, such as Tomcat, over AJP 1.3. A variable AJP_name becomes the request attribute name.",
  isOnDemand: "handlers",
  defaults: {},
  provides: [PROXY_SCHEMES.provide("ajp", { describe, upload: uploadOf, accept })],
});
