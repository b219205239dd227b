/** From a request to its route. A proxied request's filename is "proxy:" and its upstream URL, as in httpd. */
import { afterPrefix, escapePath, splitQuery } from "../../http/uri.js";
import { DECLINED, directorySettings, OK, type Request, substitute, type Verdict } from "../../request/api.js";
import { type Address, namesHost, parseAddress } from "./address.js";
import type { Route } from "./forward.js";
import type { Backend, Pass, ProxySettings } from "./settings.js";

export const PREFIX = "proxy:";

function targetOf({ from, to = "" }: Pass, path: string): string | undefined {
  if (typeof from === "string") {
    const rest = afterPrefix(path, from);
    return rest === undefined ? undefined : to + rest;
  }
  const match = from.exec(path);
  return match && (/\$\d/.test(to) ? substitute(to, match.groups) : to + path);
}

export function translate(request: Request, { localPass, passes }: ProxySettings): Verdict {
  if (request.env.has("no-proxy")) return DECLINED;
  for (const pass of localPass ? [localPass, ...passes] : passes) {
    const target = targetOf(pass, request.uri);
    if (target === undefined) continue;
    request.explain(pass.origin, pass.to === undefined ? "not proxied" : `proxied to ${target}`);
    if (pass.to === undefined) return DECLINED;
    // The client's own spelling is used only if it leads the same way as the decoded path that access rules see.
    const raw = pass.isRaw ? targetOf(pass, request.path) : undefined;
    if (raw !== undefined) request.notes.set("proxy-nocanon", "1");
    else if (pass.to.includes("?")) request.notes.set("proxy-has-query", "1");
    request.notes.set("proxy-template", typeof pass.from === "string" ? `${pass.to}$0` : pass.to);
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
    ? escaped.replace(/%252F/gi, "%2F")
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
  if (!address || !(isFile || declared || namesHost(notes.get("proxy-template") ?? "", address))) {
    request.log("error", "proxy", `${request.uri} leads to ${url}, an upstream that the configuration does not name`);
    return 403;
  }
  const isRaw = notes.has("proxy-nocanon");
  const [path, query] = isRaw || notes.has("proxy-has-query") ? splitQuery(address.path) : [address.path];
  if (query !== undefined) request.query = query;
  if (/[\x00-\x20\x7f]/.test((isRaw ? path : "") + (request.query ?? ""))) {
    request.log(
      "error",
      "proxy",
      `AH10406: the URL to forward for ${request.uri} holds a space or a control character`,
    );
    return 403;
  }
  const backend = declared ?? { id: undefined, address: { ...address, path: "" }, options: {} };
  const whole = isFile ? path.replace(/\/$/, "") + filename + request.pathInfo : path;
  return { backend, path: (isRaw ? whole : encoded(request, whole)) || "/", isFile, settings };
}
