/** From a request to its route. A proxied request's filename is "proxy:" and its upstream URL, as in httpd. */

import { DECLINED, directorySettings, PathText, type Request, type Verdict } from "../../api/index.js";
import { escapePath, splitQuery } from "../../http/uri.js";
import { type Address, namesHost, parseAddress } from "./address.js";
import type { BackendOptions } from "./parameters.js";
import { Route } from "./route.js";
import type { Backend, ProxySettings } from "./settings.js";

export const PREFIX = "proxy:";
/** The note that holds what a nocanon URL means, so that no spelling of it escapes a Proxy section. */
export const DECODED_URL = "proxy-decoded-url";

/** The parameters for a backend that only the request's pass describes. */
export const PASS_OPTIONS = new WeakMap<Request, BackendOptions>();

/** A URL's address, whose own path may be only the start of `path`. */
interface Target {
  readonly address: Address;
  readonly path: PathText;
}

function parseTarget(url: PathText): Target | undefined {
  const [start, rest] = url.split();
  const known = parseAddress(start);
  // Once the path has begun, nothing that follows can change the host.
  if (known?.path) return { address: known, path: rest.prefixed(known.path) };
  const address = parseAddress(url.toString());
  return address && { address, path: new PathText(address.path) };
}

/** A URL as it is written and as it is meant, for Proxy sections to match. */
export function spellingsOf({ notes }: Request, written: PathText): PathText[] {
  const decoded = notes.get(DECODED_URL);
  const meant = decoded === undefined ? written : new PathText(decoded);
  const target = parseTarget(meant);
  return [written, target ? target.path.prefixed(`${target.address.scheme}://${target.address.authority}`) : meant];
}

/** The declared backend whose URL is the longest start of this one. */
export function declaredFor({ address, path: wanted }: Target, { backends }: ProxySettings): Backend | undefined {
  let best: Backend | undefined;
  for (const backend of backends.values()) {
    const { scheme, authority, path, socketPath } = backend.address;
    const isSame =
      scheme === address.scheme && authority === address.authority && (address.socketPath ?? socketPath) === socketPath;
    if (isSame && path.length > (best?.address.path.length ?? -1) && wanted.startsWith(path)) best = backend;
  }
  return best;
}

function encoded(request: Request, path: string): string {
  const escaped = escapePath(path).replace(/%[0-9a-f]{2}/g, (digits) => digits.toUpperCase());
  return request.settings(directorySettings).encodedSlashes === "NoDecode"
    ? escaped.replace(/%25(2F)/gi, "%$1")
    : escaped;
}

/** Where a request goes, a status if it may not go there, or undefined if it is not for the proxy. */
export function routeOf(request: Request, settings: ProxySettings): Route | Verdict {
  const { handler, filenameText, notes } = request;
  const proxied = filenameText?.after(PREFIX);
  const isFile = proxied === undefined;
  if (isFile && !handler?.startsWith(PREFIX)) return DECLINED;
  const url = proxied ?? new PathText((handler ?? "").slice(PREFIX.length));
  const target = parseTarget(url);
  const address = target?.address;
  const declared = target && declaredFor(target, settings);
  // A pattern may pick among the declared upstreams. A plain ProxyPass has only the one.
  const isPicked =
    !notes.has("proxy-fixed-host") &&
    (declared !== undefined ||
      (address?.scheme === "balancer" && settings.balancers.has(`balancer://${address.host}`)));
  if (!target || !address || !(isFile || isPicked || namesHost(notes.get("proxy-template") ?? "", address))) {
    request.log("error", "proxy", `${request.uri} leads to ${url}, an upstream that the configuration does not name`);
    return 403;
  }
  const isRaw = notes.has("proxy-nocanon") || notes.has("proxy-noencode");
  // The rest of a plain path needs no check and no escape, unless it would finish a query or an escape.
  const [start, rest] = (/[?%]/.test(address.path) ? new PathText(target.path.toString()) : target.path).split();
  const [path, query] = isRaw ? splitQuery(start) : [start];
  if (query !== undefined) request.query = query;
  // The client's own query has passed the parser, and reading it would make the route depend on it.
  if (/[\x00-\x20\x7f]/.test((isRaw ? path : "") + (request.hasClientQuery ? "" : (request.query ?? "")))) {
    request.log(
      "error",
      "proxy",
      `AH10406: the URL to forward for ${request.uri} holds a space or a control character`,
    );
    return 403;
  }
  const backend = declared ?? {
    id: undefined,
    address: { ...address, path: "" },
    options: PASS_OPTIONS.get(request) ?? {},
  };
  // As in httpd, an HTTP upstream is asked for the file alone.
  const pathInfo = address.scheme.startsWith("http") ? "" : request.pathInfo;
  const whole = isFile ? path.replace(/\/$/, "") + (request.filename ?? "") + pathInfo : path;
  return new Route(backend, rest.prefixed((isRaw ? whole : encoded(request, whole)) || "/"), isFile, settings);
}
