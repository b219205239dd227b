/** From a request to its route. A proxied request's filename is "proxy:" and its upstream URL, as in httpd. */

import { DECLINED, directorySettings, OK, type Request, substitute, type Verdict } from "../../api/index.js";
import { afterPrefix, escapePath, splitQuery } from "../../http/uri.js";
import { type Address, namesHost, parseAddress } from "./address.js";
import type { Route } from "./forward.js";
import { interpolate } from "./reverse.js";
import type { Backend, Pass, ProxySettings } from "./settings.js";

export const PREFIX = "proxy:";
/** The note that holds what a nocanon URL means, so that no spelling of it escapes a Proxy section. */
export const DECODED_URL = "proxy-decoded-url";

function targetOf({ from, to = "" }: Pass, path: string): string | undefined {
  if (typeof from === "string") {
    if (afterPrefix(path, from) === undefined) return undefined;
    // Doubled slashes that are still there, under nocanon or MergeSlashes Off, are merged only within the prefix.
    let at = 0;
    for (const char of from)
      do at++;
      while (char === "/" && path[at] === "/");
    return to + path.slice(at);
  }
  const match = from.exec(path);
  return match && (/\$\d/.test(to) ? substitute(to, match.groups) : to + path);
}

/** ProxyPassInterpolateEnv. It comes before $1 is replaced, so that the client's path is never interpolated. */
function interpolated(request: Request, pass: Pass): Pass {
  const expand = (text: string): string => interpolate(request, text);
  return {
    ...pass,
    from: typeof pass.from === "string" ? expand(pass.from) : pass.from,
    to: pass.to && expand(pass.to),
  };
}

export function translate(request: Request, { localPass, passes, interpolatesEnv }: ProxySettings): Verdict {
  if (request.env.has("no-proxy")) return DECLINED;
  for (const written of localPass ? [localPass, ...passes] : passes) {
    const pass = interpolatesEnv && written.interpolates ? interpolated(request, written) : written;
    const target = targetOf(pass, request.uri);
    if (target === undefined) continue;
    request.explain(pass.origin, pass.to === undefined ? "not proxied" : `proxied to ${target}`);
    if (pass.to === undefined) return DECLINED;
    // The client's own spelling is used only if it leads the same way as the decoded path that access rules see.
    const raw = pass.isRaw ? targetOf(pass, request.path) : undefined;
    if (raw !== undefined) request.notes.set("proxy-nocanon", "1").set(DECODED_URL, target);
    request.notes.set("proxy-template", typeof pass.from === "string" ? `${pass.to}$0` : pass.to);
    if (typeof pass.from === "string") request.notes.set("proxy-fixed-host", "1");
    request.filename = PREFIX + (raw ?? target);
    request.handler = "proxy-server";
    return OK;
  }
  return DECLINED;
}

/** The declared backend whose URL is the longest start of this one. */
function declaredFor(address: Address, { backends }: ProxySettings): Backend | undefined {
  let best: Backend | undefined;
  for (const backend of backends.values()) {
    const { scheme, authority, path, socketPath } = backend.address;
    const isSame =
      scheme === address.scheme && authority === address.authority && (address.socketPath ?? socketPath) === socketPath;
    if (isSame && address.path.startsWith(path) && path.length > (best?.address.path.length ?? -1)) best = backend;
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
  const { handler, filename = "", notes } = request;
  const isFile = !filename.startsWith(PREFIX);
  if (isFile && !handler?.startsWith(PREFIX)) return DECLINED;
  const url = (isFile ? (handler ?? "") : filename).slice(PREFIX.length);
  const address = parseAddress(url);
  const declared = address && declaredFor(address, settings);
  // A pattern may pick among the declared upstreams. A plain ProxyPass has only the one.
  const isPicked =
    !notes.has("proxy-fixed-host") &&
    (declared !== undefined ||
      (address?.scheme === "balancer" && settings.balancers.has(`balancer://${address.host}`)));
  if (!address || !(isFile || isPicked || namesHost(notes.get("proxy-template") ?? "", address))) {
    request.log("error", "proxy", `${request.uri} leads to ${url}, an upstream that the configuration does not name`);
    return 403;
  }
  const isRaw = notes.has("proxy-nocanon");
  const [path, query] = isRaw ? splitQuery(address.path) : [address.path];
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
  const backend = declared ?? { id: undefined, address: { ...address, path: "" }, options: {} };
  // As in httpd, an HTTP upstream is asked for the file alone.
  const pathInfo = address.scheme.startsWith("http") ? "" : request.pathInfo;
  const whole = isFile ? path.replace(/\/$/, "") + filename + pathInfo : path;
  return { backend, path: (isRaw ? whole : encoded(request, whole)) || "/", isFile, settings };
}
