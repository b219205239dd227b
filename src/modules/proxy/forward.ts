/** Hands a request to the module that speaks its upstream's protocol. */
import {
  type Answer,
  type BalancedErrand,
  type Choice,
  type Endpoint,
  type Errand,
  ExtensionPoint,
  type Failure,
  type MaybePromise,
  mentions,
  type PathText,
  type Request,
  runErrand,
  type Stencil,
  serverSettings,
  statusOf,
  type Upload,
  type Upstream,
  type Verdict,
} from "../../api/index.js";
import { withQuery } from "../../http/uri.js";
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
  describe(request: Request, route: Route): MaybePromise<Errand | BalancedErrand | number>;
  /** The body, if the client's cannot go as it comes. */
  upload?(request: Request, route: Route): Promise<Upload | undefined>;
  /** For a balancer, before `accept` and also after a failure, which it must log. */
  noteChoice?(request: Request, route: Route, choice: Choice): void;
  accept(request: Request, route: Route, answer: Answer): Verdict | Promise<Verdict>;
}

export const PROXY_SCHEMES = new ExtensionPoint<Scheme>("proxy scheme");

export class UpstreamFailure extends Error {
  readonly kind: Failure["kind"];
  readonly status: number;

  constructor(failure: Failure) {
    super(failure.cause);
    this.kind = failure.kind;
    this.status = statusOf(failure);
  }
}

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

const sourcePortWishes = new WeakMap<object, boolean>();

/** The note costs a system call and the reply's cached plan, so it is made only if the configuration names it. */
function wantsSourcePort({ exchange }: Request): boolean {
  const { snapshot } = exchange.engine.configuration;
  const isWanted = sourcePortWishes.get(snapshot) ?? mentions(snapshot, /proxy-source-port/);
  sourcePortWishes.set(snapshot, isWanted);
  return isWanted;
}

export function upstreamOf(request: Request, route: Route, own: Pick<Upstream, "tls" | "keepsConnection">): Upstream {
  const { backend } = route;
  const { min = 0, smax, ttlMs, max, acquireMs, responseFieldBytes } = backend.options;
  const name = describeBackend(backend);
  const timeoutMs = timeoutOf(request, route);
  return {
    ...own,
    name,
    endpoint: endpointOf(backend, timeoutMs, route.settings.sourceHost),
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
    ? `${address.scheme}://${address.host}:${address.port}`
    : `unix:${address.socketPath}`;

/** Logs it if no module serves the backend's scheme. */
export function schemeOf(request: Request, { address }: Backend): Scheme | undefined {
  const scheme = request.exchange.engine.configuration.catalog.extensions(PROXY_SCHEMES).get(address.scheme);
  if (!scheme) request.log("warn", "proxy", `AH01144: no loaded module serves ${address.scheme}://; see LoadModule`);
  return scheme;
}

async function exchange(request: Request, route: Route, scheme: Scheme): Promise<Verdict> {
  const errand = await scheme.describe(request, route);
  if (typeof errand === "number") return errand;
  const answer = await runErrand(request, errand, await scheme.upload?.(request, route));
  if (answer.choice) scheme.noteChoice?.(request, route, answer.choice);
  if ("kind" in answer && answer.choice && answer.kind !== "client") return statusOf(answer);
  if ("kind" in answer) throw new UpstreamFailure(answer);
  return scheme.accept(request, route, answer);
}

export async function forward(request: Request, route: Route): Promise<Verdict> {
  const { backend } = route;
  const scheme = schemeOf(request, backend);
  if (!scheme) return 500;
  if (/[DSC]/.test(backend.options.status ?? "")) {
    request.log("error", "proxy", `AH00940: ${describeBackend(backend)} is out of use by its status= parameter`);
    return 503;
  }
  try {
    return await exchange(request, route, scheme);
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
    return error.status;
  }
}
