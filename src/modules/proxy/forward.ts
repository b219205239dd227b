/** Hands a request to the module that speaks its upstream's protocol, and keeps track of upstreams that are down. */
import {
  directorySettings,
  type Endpoint,
  ExtensionPoint,
  type Request,
  type SharedCells,
  serverSettings,
  type Verdict,
} from "../../api/index.js";
import type { Backend, ProxySettings } from "./settings.js";

/** One request's way to one upstream. */
export interface Route {
  readonly backend: Backend;
  /** Encoded, without the query, which is the request's. */
  readonly path: string;
  /** Set by `SetHandler proxy:…`: `path` is then the request's file. */
  readonly isFile: boolean;
  readonly settings: ProxySettings;
}

/** Answers the request, or throws an UpstreamFailure. */
export type SchemeHandler = (request: Request, route: Route) => Promise<Verdict>;

export const PROXY_SCHEMES = new ExtensionPoint<SchemeHandler>("proxy scheme");

/**
 * "refused": no connection, so nothing was sent or read and another upstream can be tried. "busy": the same, but only
 * the pool is full. "timeout" and "garbled" come after the request may have had its effect.
 */
export type FailureKind = "refused" | "busy" | "timeout" | "garbled";

const STATUSES: Record<FailureKind, number> = { refused: 503, busy: 503, timeout: 504, garbled: 502 };

export class UpstreamFailure extends Error {
  readonly status: number;

  constructor(
    readonly kind: FailureKind,
    cause: string,
  ) {
    super(cause);
    this.status = STATUSES[kind];
  }
}

const DEFAULT_RETRY_MS = 60_000;
/** A backend's first shared cell: the tenth of a second, by the monotonic clock, until which it is left alone. */
const DOWN_UNTIL = 0;

const nowTenths = (): number => Number(process.hrtime.bigint() / 100_000_000n) % 2 ** 31;

/** Cells from the second on are the balancer's. */
export const cellsOf = (cells: SharedCells, { id }: Backend): Int32Array | undefined =>
  id === undefined ? undefined : cells.record(`backend ${id}`);

export function isDown(cells: SharedCells, backend: Backend): boolean {
  const record = cellsOf(cells, backend);
  const until = record?.[DOWN_UNTIL];
  if (!record || !until) return false;
  if (until > nowTenths()) return true;
  Atomics.compareExchange(record, DOWN_UNTIL, until, 0);
  return false;
}

/** Where the listener can see that the backend is not down: this integer of the cells is then 0. */
export function downCellOf(cells: SharedCells, backend: Backend): number | undefined {
  const record = cellsOf(cells, backend);
  return record && record.byteOffset / record.BYTES_PER_ELEMENT + DOWN_UNTIL;
}

export function setDown(cells: SharedCells, backend: Backend, down: boolean): void {
  const { retryMs = DEFAULT_RETRY_MS, status } = backend.options;
  const record = cellsOf(cells, backend);
  if (record && !status?.includes("I"))
    record[DOWN_UNTIL] = down && retryMs > 0 ? nowTenths() + Math.ceil(retryMs / 100) : 0;
}

/** How long an upstream may stay silent. */
export const timeoutOf = (request: Request, { backend, settings }: Route): number =>
  backend.options.timeoutMs ?? settings.timeoutMs ?? request.settings(serverSettings).timeoutMs;

export const endpointOf = ({ address, options }: Backend, timeoutMs: number): Endpoint => ({
  host: address.host,
  port: address.port,
  socketPath: address.socketPath,
  sendsProbes: options.keepalive,
  timeoutMs: options.connectionTimeoutMs ?? timeoutMs,
});

export const describeBackend = ({ address }: Backend): string =>
  address.socketPath === undefined
    ? `${address.scheme}://${address.host}:${address.port}`
    : `unix:${address.socketPath}`;

/** Resolves to the handler's verdict, or to its failure, which has been logged. */
export async function forward(request: Request, route: Route): Promise<Verdict | UpstreamFailure> {
  const { backend } = route;
  const { cells, configuration } = request.exchange.engine;
  const handler = configuration.catalog.extensions(PROXY_SCHEMES).get(backend.address.scheme);
  if (!handler) {
    request.log("warn", "proxy", `AH01144: no loaded module serves ${backend.address.scheme}://; see LoadModule`);
    return 500;
  }
  if (Number(request.headersIn.get("Content-Length")) > request.settings(directorySettings).maxBodyBytes) return 413;
  try {
    return await handler(request, route);
  } catch (error) {
    if (!(error instanceof UpstreamFailure)) throw error;
    request.log("error", "proxy", `${describeBackend(backend)} failed for ${request.uri}: ${error.message}`);
    if (error.kind === "refused") setDown(cells, backend, true);
    return error;
  }
}
