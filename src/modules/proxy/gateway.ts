/** What FastCGI and SCGI share as upstreams: connections within `max`, and faults as the proxy knows them. */
import type { Socket } from "node:net";
import { connectToGateway, GatewayFault, type Request } from "../../api/index.js";
import { endpointOf, type Route, type SchemeHandler, timeoutOf, UpstreamFailure } from "./forward.js";
import { type IdleConnections, Quota } from "./quota.js";
import type { Backend } from "./settings.js";

const quotas = new Map<Backend["id"], Quota>();

/** Undefined for a backend without `max`. */
export function gatewayQuotaOf({ id, options }: Backend): Quota | undefined {
  if (options.max && !quotas.has(id)) quotas.set(id, new Quota(options));
  return options.max ? quotas.get(id) : undefined;
}

/** Opens a connection, after waiting for room if the backend has its `max`. Closing it makes room again. */
export async function acquireGateway(request: Request, route: Route, idle?: IdleConnections<Socket>): Promise<Socket> {
  const timeoutMs = timeoutOf(request, route);
  const endpoint = endpointOf(route.backend, timeoutMs);
  const quota = gatewayQuotaOf(route.backend);
  if (!quota) return connectToGateway(endpoint);
  // This gives up the request's slot. The caller learns whether the client has left when it begins its own wait.
  request.beginWaiting(() => {});
  const reused = await quota.enter(timeoutMs, idle);
  if (reused) return reused;
  try {
    return (await connectToGateway(endpoint)).once("close", () => quota.leave());
  } catch (error) {
    quota.leave();
    throw error;
  }
}

export const gatewayHandler =
  (serve: SchemeHandler): SchemeHandler =>
  (request, route) =>
    serve(request, route).catch((error) => {
      throw error instanceof GatewayFault ? new UpstreamFailure({ kind: error.kind, cause: error.message }) : error;
    });
