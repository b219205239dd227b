/** ProxyPass and ProxyPassMatch at work. */
import {
  compilePattern,
  DECLINED,
  OK,
  PathText,
  type Pattern,
  type Request,
  serverSettings,
  substitute,
  type Verdict,
} from "../../api/index.js";
import { decodeUnreserved, hasBadEscape, normalizePath } from "../../http/uri.js";
import { interpolate } from "./reverse.js";
import { DECODED_URL, PASS_OPTIONS, PREFIX } from "./routing.js";
import { matchServletPath } from "./servlet.js";
import type { Pass, ProxySettings } from "./settings.js";

function substituted(to: string, pattern: Pattern, path: PathText): PathText {
  if (!/\$\d/.test(to)) return path.prefixed(to);
  if (/^[^$\\]*\$1$/.test(to)) return path.firstGroup(pattern).prefixed(to.slice(0, -"$1".length));
  return new PathText(substitute(to, pattern.exec(path.toString())?.groups ?? []));
}

function targetOf({ from, to = "" }: Pass, text: PathText): PathText | undefined {
  if (typeof from !== "string") return text.matches(from) ? substituted(to, from, text) : undefined;
  if (!text.hasPrefix(from)) return undefined;
  if (text.isPlainPath) return text.after(from)?.prefixed(to);
  const path = text.toString();
  // Doubled slashes that are still there, under nocanon or MergeSlashes Off, are merged only within the prefix.
  let at = 0;
  for (const char of from)
    do at++;
    while (char === "/" && path[at] === "/");
  return new PathText(to + path.slice(at));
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

function* passesFor(request: Request, { localPass, passes, interpolatesEnv }: ProxySettings): Generator<Pass> {
  if (request.env.has("no-proxy")) return;
  for (const pass of localPass ? [localPass, ...passes] : passes)
    yield interpolatesEnv && pass.interpolates ? interpolated(request, pass) : pass;
}

function follow(request: Request, { origin, from, to, options }: Pass, target: PathText): Verdict {
  if (request.exchange.steps) request.explain(origin, to === undefined ? "not proxied" : `proxied to ${target}`);
  if (to === undefined) return DECLINED;
  request.notes.set("proxy-template", typeof from === "string" ? `${to}$0` : to);
  if (typeof from === "string") request.notes.set("proxy-fixed-host", "1");
  if (options) PASS_OPTIONS.set(request, options);
  request.filenameText = target.prefixed(PREFIX);
  request.handler = "proxy-server";
  return OK;
}

/** The client's own spelling is used only if it leads the same way as the path that access rules see. */
function spelled(request: Request, pass: Pass, target: PathText): PathText {
  const raw = pass.isRaw && pass.to !== undefined ? targetOf(pass, request.pathText) : undefined;
  if (raw === undefined) return target;
  request.notes.set("proxy-nocanon", "1");
  if (request.uriText !== request.pathText) request.notes.set(DECODED_URL, target.toString());
  return raw;
}

export function translate(request: Request, settings: ProxySettings): Verdict {
  if ((request.isForProxy || request.notes.has("proxy-noencode")) && request.filenameText?.startsWith(PREFIX))
    return OK;
  for (const pass of passesFor(request, settings)) {
    const target = pass.mapping ? undefined : targetOf(pass, request.uriText);
    if (target) return follow(request, pass, spelled(request, pass, target));
  }
  return DECLINED;
}

/** The path without dot segments, and still encoded. Undefined if it is one that the core refuses. */
export function normalizedPath(request: Request): PathText | undefined {
  if (request.uriText.isPlainPath) return request.uriText;
  const { uri } = request;
  const isValid = uri.startsWith("/") && !hasBadEscape(uri);
  const path = isValid
    ? normalizePath(decodeUnreserved(uri), request.settings(serverSettings).mergeSlashes)
    : undefined;
  return path === undefined ? undefined : new PathText(path);
}

let parameterMark: Pattern | undefined;

/** The target, and the path that sections are to see. */
function mapped(pass: Pass, path: PathText): [target: PathText | undefined, meant: PathText] {
  parameterMark ??= compilePattern(";");
  if (pass.mapping !== "servlet" || typeof pass.from !== "string" || !path.matches(parameterMark))
    return [targetOf(pass, path), path];
  const found = matchServletPath(path.toString(), pass.from);
  return found ? [new PathText((pass.to ?? "") + found.rest), new PathText(found.meant)] : [undefined, path];
}

/** The passes that have a mapping=. As in httpd, they come before all others. `request.uri` must be normalised. */
export function translateEncoded(request: Request, settings: ProxySettings): Verdict {
  for (const pass of passesFor(request, settings)) {
    const [target, meant] = pass.mapping ? mapped(pass, request.uriText) : [];
    if (!target || !meant) continue;
    if (pass.to !== undefined) {
      request.uriText = meant;
      request.notes.set("proxy-noencode", "1");
    }
    return follow(request, pass, pass.mapping === "servlet" ? target : spelled(request, pass, target));
  }
  return DECLINED;
}
