/** Hands a request to the module that speaks its upstream's protocol, and keeps track of upstreams that are down. */
import {
  type Answer,
  type Endpoint,
  type Errand,
  ExtensionPoint,
  type Failure,
  isRecordDown,
  type PathText,
  type Request,
  runErrand,
  type SharedCells,
  serverSettings,
  setRecordDown,
  statusOf,
  type Upload,
  type Upstream,
  type Verdict,
} from "../../api/index.js";
import type { Backend, ProxySettings } from "./settings.js";

/** One request's way to one upstream. */
export class Route {
  constructor(
    readonly backend: Backend,
    /** Encoded, without the query, which is the request's. */
    readonly pathText: PathText,
    /** Set by `SetHandler proxy:…`: the path is then the request's file. */
    readonly isFile: boolean,
    readonly settings: ProxySettings,
  ) {}

  /** Reading it makes the plan depend on the exact path, which `pathText.stencil` does not. */
  get path(): string {
    return this.pathText.toString();
  }

  /** The same route through a balancer's member, whose own path comes first. */
  via(member: Backend): Route {
    // As in httpd, a member's final slash is not merged with the first of a URL's path.
    const prefix = this.isFile ? member.address.path.replace(/\/$/, "") : member.address.path;
    return new Route(member, this.pathText.prefixed(prefix), this.isFile, this.settings);
  }
}

/** What a module for one protocol does before and after the listener's errand. Each may throw an UpstreamFailure. */
export interface Scheme {
  /** The errand, or the status that refuses the request. It changes nothing, as a balancer asks it for each member. */
  describe(request: Request, route: Route): Errand | number | Promise<Errand | number>;
  /** The body, if the client's cannot go as it comes. */
  upload?(request: Request, route: Route): Promise<Upload | undefined>;
  accept(request: Request, route: Route, answer: Answer): Verdict | Promise<Verdict>;
}

/** Answers the request on the worker, or throws an UpstreamFailure. */
export type SchemeHandler = (request: Request, route: Route) => Promise<Verdict>;

export const PROXY_SCHEMES = new ExtensionPoint<Scheme | SchemeHandler>("proxy scheme");

export class UpstreamFailure extends Error {
  readonly kind: Failure["kind"];
  readonly status: number;

  constructor(failure: Failure) {
    super(failure.cause);
    this.kind = failure.kind;
    this.status = statusOf(failure);
  }
}

const DEFAULT_RETRY_MS = 60_000;
const USUAL_HEAD_BYTES = 64 * 1024;

/** Undefined for a backend that the configuration does not declare. */
function stateOf({ id, options: { retryMs = DEFAULT_RETRY_MS, status } }: Backend): Upstream["state"] {
  return id === undefined ? undefined : { record: `backend ${id}`, retryMs: status?.includes("I") ? 0 : retryMs };
}

/** Cells from the second on are the balancer's. */
export function cellsOf(cells: SharedCells, backend: Backend): Int32Array | undefined {
  const state = stateOf(backend);
  return state && cells.record(state.record);
}

export function isDown(cells: SharedCells, backend: Backend): boolean {
  const record = cellsOf(cells, backend);
  return record !== undefined && isRecordDown(record);
}

export function setDown(cells: SharedCells, backend: Backend, down: boolean): void {
  const state = stateOf(backend);
  if (state) setRecordDown(cells.record(state.record), down ? state.retryMs : 0);
}

/** How long an upstream may stay silent. */
export const timeoutOf = (request: Request, { backend, settings }: Route): number =>
  backend.options.timeoutMs ?? settings.timeoutMs ?? request.settings(serverSettings).timeoutMs;

export const endpointOf = ({ id, address, options }: Backend, timeoutMs: number): Endpoint => ({
  host: address.host,
  port: address.port,
  socketPath: address.socketPath,
  sendsProbes: options.keepalive,
  timeoutMs: options.connectionTimeoutMs ?? timeoutMs,
  // As in httpd, a name is looked up for each connection unless its backend is declared and reuses them.
  addressTtlMs: options.addressTtlMs ?? (id === undefined || options.reuses === false ? 0 : undefined),
});

export function upstreamOf(request: Request, route: Route, own: Pick<Upstream, "tls" | "keepsConnection">): Upstream {
  const { backend } = route;
  const { min = 0, smax, ttlMs, max, acquireMs, responseFieldBytes } = backend.options;
  const name = describeBackend(backend);
  const timeoutMs = timeoutOf(request, route);
  return {
    ...own,
    name,
    endpoint: endpointOf(backend, timeoutMs),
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
    state: stateOf(backend),
  };
}

export const describeBackend = ({ address }: Backend): string =>
  address.socketPath === undefined
    ? `${address.scheme}://${address.host}:${address.port}`
    : `unix:${address.socketPath}`;

async function exchange(request: Request, route: Route, scheme: Scheme): Promise<Verdict> {
  const errand = await scheme.describe(request, route);
  if (typeof errand === "number") return errand;
  const answer = await runErrand(request, errand, await scheme.upload?.(request, route));
  if ("kind" in answer) throw new UpstreamFailure(answer);
  return scheme.accept(request, route, answer);
}

/** Resolves to the handler's verdict, or to its failure, which has been logged. */
export async function forward(request: Request, route: Route): Promise<Verdict | UpstreamFailure> {
  const { backend } = route;
  const { cells, configuration } = request.exchange.engine;
  const handler = configuration.catalog.extensions(PROXY_SCHEMES).get(backend.address.scheme);
  if (!handler) {
    request.log("warn", "proxy", `AH01144: no loaded module serves ${backend.address.scheme}://; see LoadModule`);
    return 500;
  }
  if (typeof handler === "function") request.inputs.forbidCaching("a balancer chooses its upstream");
  try {
    return await (typeof handler === "function" ? handler(request, route) : exchange(request, route, handler));
  } catch (error) {
    if (!(error instanceof UpstreamFailure)) throw error;
    if (error.kind === "client") {
      request.log("info", "proxy", `${describeBackend(backend)} did not get to answer: ${error.message}`);
      return error.status;
    }
    request.log(
      "error",
      "proxy",
      `${error.kind === "down" ? "AH00940: " : ""}${describeBackend(backend)} failed for ${request.uri}: ${error.message}`,
    );
    if (error.kind === "refused") setDown(cells, backend, true);
    return error;
  }
}
