import { parseHttpDate } from "./date.js";
import { splitList } from "./fields.js";
import { memoized } from "./memo.js";

export interface Validators {
  /** The file's own entity tag, and the response's if a filter changed it. */
  readonly etags: readonly string[];
  readonly modifiedSecond: number | undefined;
}

export interface ConditionalRequest {
  readonly method: string;
  header(name: string): string | undefined;
}

const opaque = (etag: string): string => (etag.startsWith("W/") ? etag.slice(2) : etag);

/** RFC 9110 §8.8.3.2. */
function matches(list: string, etags: readonly string[], strongly: boolean): boolean {
  if (list === "*") return true;
  const candidates = etags.includes(list) ? [list] : splitList(list);
  return strongly
    ? candidates.some((tag) => tag.startsWith('"') && etags.includes(tag))
    : candidates.some((tag) => etags.some((own) => opaque(own) === opaque(tag)));
}

/** Clients mostly send back the dates that they were given. */
const knownDate = memoized((text) => ({ second: parseHttpDate(text) }));

function dateOf(request: ConditionalRequest, name: string): number | undefined {
  const value = request.header(name);
  return value === undefined ? undefined : knownDate(value).second;
}

/** RFC 9110 §13.2.2. Returns 200 to go on, 304 or 412. */
export function evaluatePreconditions(
  request: ConditionalRequest,
  { etags, modifiedSecond }: Validators,
  nowSecond: () => number,
): number {
  const ifMatch = request.header("if-match");
  if (ifMatch !== undefined) {
    if (!matches(ifMatch, etags, true)) return 412;
  } else if ((modifiedSecond ?? 0) > (dateOf(request, "if-unmodified-since") ?? Number.POSITIVE_INFINITY)) return 412;

  const isRead = request.method === "GET" || request.method === "HEAD";
  const ifNoneMatch = request.header("if-none-match");
  if (ifNoneMatch !== undefined) {
    // Like httpd, compare strongly when a part is asked for.
    if (!matches(ifNoneMatch, etags, !isRead || request.header("range") !== undefined)) return 200;
    return isRead ? 304 : 412;
  }
  const since = isRead ? dateOf(request, "if-modified-since") : undefined;
  if (since === undefined || modifiedSecond === undefined) return 200;
  return modifiedSecond <= since && since <= nowSecond() ? 304 : 200;
}

/** RFC 9110 §13.1.5, against the fields that the response carries. */
export function ifRangeHolds(ifRange: string, etag: string | undefined, lastModified: string | undefined): boolean {
  if (ifRange.startsWith('"')) return ifRange === etag;
  const date = parseHttpDate(ifRange);
  return date !== undefined && date === parseHttpDate(lastModified ?? "");
}
