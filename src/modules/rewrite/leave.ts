/** The results that are the same in server and per-directory context: a status, a redirect, the proxy. */

import { DECLINED, type LazyText, OK, type Request, type Verdict } from "../../api/index.js";
import { isRedirect } from "../../http/status.js";
import { escapePath, withQuery } from "../../http/uri.js";
import { type Outcome, refuse } from "./engine.js";
import { escapeUrl, isAbsolute } from "./urls.js";

function redirect(request: Request, url: string, escapes: boolean, originalQuery: LazyText): number {
  const { query, status } = request;
  // A query that no rule changed is still encoded as the client sent it.
  const written = escapes && query !== undefined && query !== originalQuery() ? escapePath(query) : query;
  request.headersOut.set("Location", withQuery(escapes ? escapeUrl(url) : url, written));
  request.status = 200;
  return isRedirect(status) ? status : 302;
}

function handToProxy({ run: { request }, last }: Outcome): number {
  if (!last.hasProxy)
    refuse(request, 403, `AH00669: a rule with [P] leads to ${request.filename}, but mod_proxy is not loaded`);
  if (!last.flags.escapesResult) {
    request.notes.set("proxy-nocanon", "1");
    request.filename = withQuery(request.filename ?? "", request.query);
  }
  request.handler = "proxy-server";
  request.notes.set("proxy-template", last.source);
  return OK;
}

/** Declines if the result is a local path. */
export function leave(outcome: Outcome, originalQuery: LazyText): Verdict {
  const { run, last, changer } = outcome;
  const { request } = run;
  const isProxied = last.flags.proxies && request.filenameText?.startsWith("proxy:");
  const filename = isProxied ? "" : (request.filename ?? "");
  const isUrl = isAbsolute(filename) && !last.flags.passesThrough;
  const escapes = last.flags.answers || changer?.flags.escapesResult !== false;
  if (run.hasUnsafeQuery && !(isUrl && escapes))
    refuse(request, 403, "AH10410: Rewritten query string contains control characters or spaces; see the flag B");
  if (last.flags.answers) {
    request.status = 200;
    return last.flags.status;
  }
  if (isProxied) return handToProxy(outcome);
  return isUrl ? redirect(request, filename, escapes, originalQuery) : DECLINED;
}
