/** RFC 9111 §4.2: how old a response is, and for how long it may be used. */
import type { Request } from "../../api/index.js";
import { presentMs } from "../../api/response-store/provider.js";
import { type CacheControl, parseSeconds } from "../../http/cache-control.js";
import { parseHttpDate } from "../../http/date.js";
import { splitList } from "../../http/fields.js";
import { controlIn, type FieldReader } from "./fields.js";
import { cache, type Settings } from "./settings.js";

export interface Freshness {
  /** Its Date, or when it came. */
  readonly dateSecond: number;
  /** When its age was 0. */
  readonly bornMs: number;
  readonly lifetimeSeconds: number;
  /** Whether the lifetime is the cache's guess. */
  readonly isHeuristic: boolean;
  /** Whether it is never to be used once it is stale (§4.2.4). */
  readonly mustRevalidate: boolean;
}

function statedSeconds(field: FieldReader, control: CacheControl, dateSecond: number): number | undefined {
  if (control.has("no-cache")) return 0;
  const seconds = control.seconds("s-maxage") ?? control.seconds("max-age");
  const expires = field("expires");
  if (seconds !== undefined || expires === undefined) return seconds;
  // §5.3: what is no date lies in the past.
  return Math.max(0, (parseHttpDate(expires) ?? 0) - dateSecond);
}

function guessedSeconds(field: FieldReader, settings: Settings, dateSecond: number): number {
  const modifiedSecond = parseHttpDate(field("last-modified") ?? "");
  if (modifiedSecond === undefined) return settings.defaultSeconds;
  const seconds = Math.floor((dateSecond - modifiedSecond) * settings.lastModifiedFactor);
  return Math.min(Math.max(seconds, settings.minSeconds), settings.maxSeconds);
}

/** Of a response that has just come. */
export function freshnessOf(request: Request, field: FieldReader): Freshness {
  const nowMs = presentMs(request);
  const control = controlIn(field);
  const sentSecond = parseHttpDate(field("date") ?? "");
  const dateSecond = sentSecond ?? Math.floor(nowMs / 1000);
  const ageSeconds = parseSeconds(splitList(field("age") ?? "")[0]) ?? 0;
  const stated = statedSeconds(field, control, dateSecond);
  return {
    dateSecond,
    bornMs: Math.min(request.inputs.nowMs() - ageSeconds * 1000, sentSecond === undefined ? nowMs : sentSecond * 1000),
    lifetimeSeconds: stated ?? guessedSeconds(field, request.settings(cache), dateSecond),
    isHeuristic: stated === undefined,
    mustRevalidate:
      control.seconds("s-maxage") !== undefined ||
      ["no-cache", "must-revalidate", "proxy-revalidate"].some((name) => control.has(name)),
  };
}

export const expiresMsOf = ({ bornMs, lifetimeSeconds }: Freshness): number => bornMs + lifetimeSeconds * 1000;

/** §5.2.1: whether it is young enough for this request. The plan lasts for as long as it is. */
export function satisfies(request: Request, freshness: Freshness, asked: CacheControl): boolean {
  const { bornMs, lifetimeSeconds, mustRevalidate } = freshness;
  const heeded = request.settings(cache).ignoresRequestControl ? undefined : asked;
  const maxStale = asked.has("max-stale") ? Number.POSITIVE_INFINITY : (asked.seconds("max-stale") ?? 0);
  const seconds =
    Math.min(lifetimeSeconds, heeded?.seconds("max-age") ?? lifetimeSeconds) +
    (mustRevalidate ? 0 : maxStale) -
    (heeded?.seconds("min-fresh") ?? 0);
  // The response may have been stored since the request began, which must not give it a lifetime.
  return seconds > 0 && request.inputs.isBefore(bornMs + seconds * 1000);
}
