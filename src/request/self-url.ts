/** How the server names itself to a client, by UseCanonicalName. */
import { directorySettings } from "../config/core/directory.js";
import { bracketed } from "../http/host.js";
import type { Request } from "./request.js";

const defaultPort = (request: Request): number => (request.scheme === "https" ? 443 : 80);

export function serverName(request: Request): string {
  return (
    (request.settings(directorySettings).canonicalName ? undefined : request.authority?.name) ?? request.server.name
  );
}

export function serverPort(request: Request): number {
  const { canonicalName, canonicalPhysicalPort } = request.settings(directorySettings);
  const physical = canonicalPhysicalPort ? Number(request.inputs.read("localPort")) : undefined;
  const own = request.server.port;
  return (canonicalName ? (own ?? physical) : (request.authority?.port ?? physical ?? own)) ?? defaultPort(request);
}

/** The absolute URL of an encoded path on this server. */
export function selfUrl(request: Request, path: string): string {
  const port = serverPort(request);
  return `${request.scheme}://${bracketed(serverName(request))}${port === defaultPort(request) ? "" : `:${port}`}${path}`;
}
