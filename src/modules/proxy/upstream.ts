/** From a route to what the listener needs to know of its upstream. */
import { type Endpoint, mentions, type Request, type Stencil, serverSettings, type Upstream } from "../../api/index.js";
import { isFieldValue } from "../../http/fields.js";
import { bracketed } from "../../http/host.js";
import { withQuery } from "../../http/uri.js";
import { CONNECT } from "./address.js";
import type { Route } from "./route.js";
import type { Backend } from "./settings.js";

export const DEFAULT_RETRY_MS = 60_000;
export const USUAL_HEAD_BYTES = 64 * 1024;

/** The name of a declared backend's record among the SharedCells. */
export const recordOf = ({ id }: Pick<Backend, "id">): string => `backend ${id}`;

/** The path and query to ask for. */
export const targetOf = (request: Request, route: Route): Stencil => [
  ...route.pathText.stencil,
  request.hasClientQuery ? { input: "query", prefix: "?" } : withQuery("", request.query),
];

/** Undefined for a backend that the configuration does not declare. */
function stateOf({ id, options: { retryMs = DEFAULT_RETRY_MS, status } }: Backend): Upstream["state"] {
  return id === undefined ? undefined : { record: recordOf({ id }), retryMs: status?.includes("I") ? 0 : retryMs };
}

/** How long an upstream may stay silent. */
export const timeoutOf = (request: Request, { backend, settings }: Route): number =>
  backend.options.timeoutMs ?? settings.timeoutMs ?? request.settings(serverSettings).timeoutMs;

export const endpointOf = (
  { id, address, options }: Backend,
  timeoutMs: number,
  sourceHost: string | undefined,
): Endpoint => ({
  host: address.host,
  port: address.port,
  socketPath: address.socketPath,
  sendsProbes: options.keepalive,
  sourceHost,
  timeoutMs: options.connectionTimeoutMs ?? timeoutMs,
  // As in httpd, a name is looked up for each connection unless its backend is declared and reuses them.
  addressTtlMs: options.addressTtlMs ?? (id === undefined || options.reuses === false ? 0 : undefined),
});

const namesSourcePort = new WeakMap<object, boolean>();

/** The note costs a system call and the reply's cached plan, so it is made only if the configuration names it. */
function wantsSourcePort({ exchange }: Request): boolean {
  const { snapshot } = exchange.engine.configuration;
  const isWanted = namesSourcePort.get(snapshot) ?? mentions(snapshot, /proxy-source-port/);
  namesSourcePort.set(snapshot, isWanted);
  return isWanted;
}

/** The client's credentials are for this proxy if it has asked for them, and are never for an origin server. */
export const chainsCredentials = (request: Request, { hop }: Route): boolean =>
  hop.remote?.credentials === undefined &&
  (request.env.has("proxy-chain-auth") ||
    (request.user === undefined && (!request.isForProxy || hop.remote !== undefined)));

/** What asks the next proxy for a tunnel, without the blank line. */
export function connectLines(request: Request, route: Route): string {
  const { host, port } = route.backend.address;
  const target = `${bracketed(host)}:${port}`;
  const credentials = chainsCredentials(request, route)
    ? request.headersIn.get("Proxy-Authorization")
    : route.hop.remote?.credentials;
  const authorization =
    credentials !== undefined && isFieldValue(credentials) ? `Proxy-Authorization: ${credentials}\r\n` : "";
  return `CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${authorization}`;
}

export function upstreamOf(request: Request, route: Route, own: Pick<Upstream, "tls" | "keepsConnection">): Upstream {
  const { backend } = route;
  const { min = 0, smax, ttlMs, max, acquireMs, responseFieldBytes } = backend.options;
  const { remote, addresses } = route.hop;
  const name = describeBackend(backend) + (remote ? ` by way of ${remote.host}:${remote.port}` : "");
  const timeoutMs = timeoutOf(request, route);
  return {
    ...own,
    name,
    endpoint: {
      ...endpointOf(backend, timeoutMs, route.settings.sourceHost),
      ...(remote && { host: remote.host, port: remote.port }),
      addresses,
      connectLines: remote && own.tls ? connectLines(request, route) : undefined,
    },
    pool: {
      key: backend.id ?? `${backend.address.scheme} ${name}`,
      minIdle: min,
      maxIdle: smax,
      ttlMs,
      max,
      acquireMs: acquireMs ?? timeoutMs,
    },
    mayReuse: !request.env.has("proxy-initial-not-pooled"),
    timeoutMs,
    maxHeadBytes: responseFieldBytes || USUAL_HEAD_BYTES,
    notesSourcePort: (backend.address.socketPath === undefined && wantsSourcePort(request)) || undefined,
    state: stateOf(backend),
  };
}

export const describeBackend = ({ address }: Backend): string =>
  address.socketPath === undefined
    ? `${address.scheme === CONNECT ? "" : `${address.scheme}://`}${address.host}:${address.port}`
    : `unix:${address.socketPath}`;
