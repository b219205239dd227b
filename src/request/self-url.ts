/** How the server names itself to a client, by UseCanonicalName. */

import { directorySettings } from "../config/core/directory.js";
import { bracketed } from "../http/host.js";
import { unmapped } from "../http/subnet.js";
import { nameOfAddress } from "./dns.js";
import type { Request } from "./request.js";

const defaultPort = (request: Request): number => (request.scheme === "https" ? 443 : 80);

/** For UseCanonicalName DNS, since `serverName` cannot wait. */
export function lookUpServer(request: Request): Promise<void> | undefined {
  if (request.settings(directorySettings).canonicalName !== "DNS") return undefined;
  return nameOfAddress(request, unmapped(request.inputs.read("localAddress") ?? "")).then((name) => {
    request.exchange.localName = name;
  });
}

export function serverName(request: Request): string {
  const { canonicalName } = request.settings(directorySettings);
  if (canonicalName === "On") return request.server.name;
  return (canonicalName === "DNS" ? request.exchange.localName : request.authority?.name) ?? request.server.name;
}

export function serverPort(request: Request): number {
  const { canonicalName, canonicalPhysicalPort } = request.settings(directorySettings);
  const physical = canonicalPhysicalPort ? Number(request.inputs.read("localPort")) : undefined;
  const own = request.server.port;
  return (
    (canonicalName === "On" ? (own ?? physical) : (request.authority?.port ?? physical ?? own)) ?? defaultPort(request)
  );
}

/** The absolute URL of an encoded path on this server. */
export function selfUrl(request: Request, path: string): string {
  const port = serverPort(request);
  return `${request.scheme}://${bracketed(serverName(request))}${port === defaultPort(request) ? "" : `:${port}`}${path}`;
}
