/** RFC 9111 §3, as httpd reads it. The reasons are httpd's words, since log formats and monitors match them. */
import type { Request } from "../../api/index.js";
import { parseHttpDate } from "../../http/date.js";
import { controlIn, type FieldReader, varyIn } from "./fields.js";
import { cache } from "./settings.js";

const STORED_BY_DEFAULT = [200, 203, 206, 300, 301, 304];
/** RFC 9110 §15.1. httpd stores these too, if they have any Cache-Control. */
const HEURISTIC = [204, 308, 404, 405, 410, 414, 501];
/** They answer what one client asked beyond the URL. */
const NEVER_STORED = [412, 416, 417];

/** Why the response may not be stored, if it may not. */
export function objectionTo(
  request: Request,
  status: number,
  field: FieldReader,
  hasQuery: boolean,
): string | undefined {
  const settings = request.settings(cache);
  const control = controlIn(field);
  const shared = control.seconds("s-maxage");
  const lifetime = shared ?? control.seconds("max-age");
  const expires = lifetime === undefined ? field("expires") : undefined;
  const isExplicit = lifetime !== undefined || expires !== undefined;
  const revalidates = control.has("must-revalidate") || control.has("proxy-revalidate");
  const hasValidator = (): boolean =>
    field("etag") !== undefined || parseHttpDate(field("last-modified") ?? "") !== undefined;

  const isHeuristic = control.has("public") || (HEURISTIC.includes(status) && field("cache-control") !== undefined);
  if (NEVER_STORED.includes(status) || !(STORED_BY_DEFAULT.includes(status) || isExplicit || isHeuristic))
    return `Response status ${status}`;
  if (expires !== undefined && !settings.storesExpired) {
    const second = parseHttpDate(expires);
    if (second === undefined) return `Broken expires header: ${expires}`;
    if (!request.inputs.isBefore(second * 1000)) return "Expires header already expired; not cacheable";
  }
  if (!settings.storesExpired && revalidates && lifetime === 0 && !hasValidator())
    return "s-maxage or max-age zero and no Last-Modified or Etag; not cacheable";
  if (hasQuery && !isExplicit) return "Query string present but no explicit expiration time";
  if (status === 304) return "HTTP Status 304 Not Modified";
  if (status === 200 && !isExplicit && !settings.ignoresNoLastModified && !hasValidator())
    return "No Last-Modified; Etag; Expires; Cache-Control:max-age or Cache-Control:s-maxage headers";
  if (control.has("no-store") && !settings.storesNoStore) return "Cache-Control: no-store present";
  if (control.has("private") && !settings.storesPrivate) return "Cache-Control: private present";
  // §3.5.
  if (request.headersIn.has("Authorization") && !(shared !== undefined || revalidates || control.has("public")))
    return "Authorization required";
  if (varyIn(field).includes("*")) return "Vary header contains '*'";
  return request.env.has("no-cache") ? "environment variable 'no-cache' is set" : undefined;
}
