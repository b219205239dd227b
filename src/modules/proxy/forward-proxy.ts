/** ProxyRequests: the client names the upstream, by a whole URL or by CONNECT (RFC 9112 §3.2.2, §3.2.3). */
import { DECLINED, OK, PathText, Refusal, type Request, type Verdict } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { type Authority, bracketed } from "../../http/host.js";
import { withQuery } from "../../http/uri.js";
import { type Address, CONNECT, parseAddress } from "./address.js";
import { normalizedPath } from "./passes.js";
import { Route } from "./route.js";
import { declaredFor, PREFIX } from "./routing.js";
import type { ProxySettings } from "./settings.js";
import { plainHost } from "./spellings.js";

/** The upstream that a client has named. */
interface Named {
  /** Without a path. */
  readonly address: Address;
  /** What the request's filename was set to. A module that changes that has chosen another upstream. */
  filename?: PathText;
}

const named = new WeakMap<Request, Named>();

/** As in httpd, a server that is given no port, by ServerName or VirtualHost, knows no URL for its own. */
const isOwnUrl = (request: Request, { scheme, host, port }: Address): boolean =>
  port === request.server.port && request.server.isNamed(host) && scheme === request.scheme;

function tunnelTo({ name, port }: Authority): Address {
  if (port === undefined) throw new Refusal(400);
  const authority = `${bracketed(name)}:${port}`;
  return { scheme: CONNECT, host: name, port, authority, socketPath: undefined, path: "", url: authority };
}

/** Undefined for a request to this server itself. */
function addressAskedFor(request: Request): Address | undefined {
  const { inputs } = request;
  const scheme = inputs.read("targetScheme");
  if (scheme === undefined) {
    const isTunnel = request.method === "CONNECT" && inputs.read("protocol")?.startsWith("HTTP/1.");
    return isTunnel && request.authority ? tunnelTo(request.authority) : undefined;
  }
  const address = parseAddress(`${scheme}://${inputs.read(":host")}`);
  return address && !isOwnUrl(request, address) ? address : undefined;
}

/** As in httpd, `uri` becomes the whole target, so that what is meant for this server's own paths does not apply. */
export function detect(request: Request): Verdict {
  const address = request.previous ? undefined : addressAskedFor(request);
  if (!address) return DECLINED;
  const isTunnel = address.scheme === CONNECT;
  // The upstream gets the path as it was sent, and rules see what it means.
  const path = isTunnel ? new PathText("") : normalizedPath(request);
  if (!path) return 400;
  named.set(request, { address });
  request.isForProxy = true;
  request.uriText = path.prefixed(address.url);
  request.handler = "proxy-server";
  return DECLINED;
}

export function translateTarget(request: Request): Verdict {
  request.filenameText = request.uriText.prefixed(PREFIX);
  (named.get(request) as Named).filename = request.filenameText;
  return OK;
}

function namedIn(request: Request): Named | undefined {
  const found = request.isForProxy ? named.get(request) : undefined;
  return found?.filename === request.filenameText ? found : undefined;
}

/** What Proxy sections are matched with: the URL with its host as written and as meant, with and without its query. */
export function targetSpellings(request: Request, needsQuery: boolean): PathText[] | undefined {
  const address = namedIn(request)?.address;
  if (!address) return undefined;
  const { uriText, inputs } = request;
  const { scheme, host, url: origin } = address;
  const prefix = scheme === CONNECT ? "" : `${scheme}://`;
  const written = scheme === CONNECT ? origin : prefix + lowerCase(inputs.read(":host") ?? "");
  const meant = prefix + bracketed(plainHost(host)) + address.authority.slice(bracketed(host).length);
  const others = [written, meant].filter((other) => other !== origin);
  const urls = [uriText, ...others.map((other) => (uriText.after(origin) as PathText).prefixed(other))];
  const query = needsQuery ? request.query : undefined;
  return query === undefined ? urls : [...urls, ...urls.map((url) => new PathText(`${url}?${query}`))];
}

/** ProxyDomain. */
function completeName(request: Request, { scheme, host, authority }: Address, domain: string): number {
  const url = `${scheme}://${host}${domain}${authority.slice(host.length)}${request.path}`;
  request.headersOut.set("Location", withQuery(url, request.query));
  return 301;
}

/** The way to the upstream that the client has named, or a status. Undefined for any other request. */
export function forwardRoute(request: Request, settings: ProxySettings): Route | number | undefined {
  const address = namedIn(request)?.address;
  if (!address) return undefined;
  const { domain } = settings;
  if (domain !== undefined && !/[.:]|^localhost$/.test(address.host) && request.method === "GET")
    return completeName(request, address, domain);
  const declared = declaredFor({ address, path: request.pathText }, settings);
  // A name in front of a Unix socket says nothing of where that name leads. As in httpd, connections to hosts that the
  // configuration does not declare are not kept, so there are never more of them than requests.
  const backend =
    declared && !declared.address.socketPath ? declared : { id: undefined, address, options: { reuses: false } };
  return new Route(backend, request.pathText, false, settings);
}
