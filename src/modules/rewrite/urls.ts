/** What mod_rewrite takes for an absolute URL, and how it writes one. */

import { compileWildcard, type Request, selfUrl, serverSettings } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseAuthority } from "../../http/host.js";
import { escapePath } from "../../http/uri.js";

const SCHEME = /^(?:(?:https?|wss?|h2c?|ajp|balancer|[fs]cgi|uwsgi|ftp|gopher|ldap|nntp):\/\/|mailto:|news:|unix:)/i;

export const isAbsolute = (text: string): boolean => SCHEME.test(text);

/** In these a question mark does not start a query. */
export const takesNoQuery = (url: string): boolean => /^(?:(?:ftp|gopher|ldap|nntp):\/\/|news:)/i.test(url);

export const qualify = (request: Request, target: string): string =>
  isAbsolute(target) ? target : selfUrl(request, target.startsWith("/") ? target : `/${target}`);

/** Parts an absolute URL after the slash that ends its host, or after the scheme if it has no host. */
export function splitOrigin(url: string): [origin: string, rest: string] {
  const origin = /^[^:]*:(?:\/\/[^/]*\/?)?/.exec(url)?.[0] ?? "";
  return [origin, url.slice(origin.length)];
}

export function escapeUrl(url: string): string {
  const [origin, rest] = splitOrigin(url);
  // RFC 4516 §2: question marks part the fields of an LDAP URL.
  return origin + (/^ldap:/i.test(origin) ? rest.split("?").map(escapePath).join("?") : escapePath(rest));
}

/** The path of a URL whose scheme, host and port are those that this server is configured with. */
export function ownPath(request: Request, url: string): string | undefined {
  const [, scheme = "", host = "", path = "/"] = /^(https?):\/\/([^/]+)(\/.*)?$/is.exec(url) ?? [];
  const authority = lowerCase(scheme) === request.scheme ? parseAuthority(host) : undefined;
  const { name, port } = request.server;
  if (!authority || (authority.port ?? (request.scheme === "https" ? 443 : 80)) !== port) return undefined;
  const names = [name, ...request.settings(serverSettings).aliases];
  return names.some((own) => compileWildcard(own, { ignoreCase: true })(authority.name)) ? path : undefined;
}

/** Replaces leading segments. Undefined if the path does not lie below them. */
export function replacePrefix(path: string, from: string, to: string): string | undefined {
  const prefix = from.endsWith("/") ? from : `${from}/`;
  if (!path.startsWith(prefix)) return undefined;
  return (to === "" || to.endsWith("/") ? to : `${to}/`) + path.slice(prefix.length);
}
