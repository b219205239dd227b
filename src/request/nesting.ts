/** Requests that other requests make, and LimitInternalRecursion's bounds on them. */
import { serverSettings } from "../config/core/server.js";
import { directoryOf, escapePath, normalizePath } from "../http/uri.js";
import { OK } from "./module.js";
import type { Request } from "./request.js";

function countBack(from: Request, link: "main" | "previous"): number {
  let count = 0;
  for (let request = from[link]; request; request = request[link]) count++;
  return count;
}

export const subrequestDepth = (request: Request): number => countBack(request, "main");

function logLimit(request: Request, code: string, limit: number, what: string): void {
  request.log("error", "core", `${code}: Request exceeded the limit of ${limit} ${what}; see LimitInternalRecursion`);
}

/** A no is logged. */
export function mayRedirect(request: Request): boolean {
  const limit = request.settings(serverSettings).maxRedirects;
  if (countBack(request, "previous") < limit) return true;
  logLimit(request, "AH00124", limit, "internal redirects");
  return false;
}

/** Resolves a name against the request's file. Only the neighbour of one with a URL has a known URL; others get "". */
export function locateFile(request: Request, name: string): { filename: string; path: string } {
  const { uri, pathInfo } = request;
  const directory = directoryOf(request.filename ?? "/");
  const filename = normalizePath(name.startsWith("/") ? name : directory + name) ?? "/";
  if (uri === "" || directoryOf(filename) !== directory) return { filename, path: "" };
  const ownPath = uri.endsWith(pathInfo) ? uri.slice(0, uri.length - pathInfo.length) : uri;
  return { filename, path: escapePath(directoryOf(ownPath) + filename.slice(directory.length)) };
}

/** Takes a new subrequest as far as its handler, which `runSubrequest` may then run. */
export async function prepareSubrequest(main: Request, subrequest: Request, method = "GET"): Promise<Request> {
  subrequest.main = main;
  subrequest.method = method;
  subrequest.headersIn = main.headersIn.copy();
  if (main.keptBody) {
    subrequest.keptBody = main.keptBody;
    subrequest.headersIn.set("Transfer-Encoding", undefined);
    subrequest.headersIn.set("Content-Length", String(main.keptBody.length));
  }
  subrequest.env.copyFrom(main.env);
  const limit = main.settings(serverSettings).maxSubrequestDepth;
  if (subrequestDepth(main) >= limit) {
    logLimit(main, "AH00125", limit, "nested subrequests");
    subrequest.status = 500;
    return subrequest;
  }
  subrequest.explain(undefined, `subrequest for ${subrequest.filename ?? subrequest.path}`);
  const verdict = (await main.exchange.engine.prepare(subrequest)) ?? OK;
  if (verdict > OK) subrequest.status = verdict;
  return subrequest;
}
