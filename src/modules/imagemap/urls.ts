/** What a map's values stand for. httpd joins them as text, by rules older than RFC 3986. */
import { type Request, selfUrl } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { directoryOf, escapePath } from "../../http/uri.js";
import { MapFault } from "./map-file.js";

/** The values that are no URL. */
export const statusOf = (url: string): number | undefined =>
  /^error$/i.test(url) ? 500 : /^nocontent$/i.test(url) ? 204 : undefined;

function join(base: string, value: string): string {
  const [, origin = "", path = ""] = /^((?:\/\/|[^/])*)(.*)$/s.exec(base) ?? [];
  if (value.startsWith("/")) return origin + value;
  const [steps = ""] = /^(?:\.\.(?:\/|$))*/.exec(value) ?? [];
  if (steps === "") return origin + directoryOf(path) + value;
  const directories = directoryOf(path).split("/").filter(Boolean);
  const depth = directories.length - Math.ceil(steps.length / 3);
  if (depth < 0) throw new MapFault(`AH00678: "${value}" leads above the root of "${base}"`);
  const rest = value.slice(steps.replace(/\/$/, "").length);
  return [origin, ...directories.slice(0, depth)].join("/") + rest;
}

/** Without a base, a relative value stays as it is. */
export function resolve(request: Request, written: string, base = ""): string {
  const keyword = lowerCase(written);
  if (keyword === "map" || keyword === "menu") return selfUrl(request, escapePath(request.uri));
  const referer = keyword === "referer" ? (request.headersIn.get("Referer") ?? "") : undefined;
  if (referer) return referer;
  const value = referer ?? written;
  if (statusOf(value) !== undefined || /^[a-z]*:/i.test(value)) return value;
  return base === "" ? value || selfUrl(request, "/") : join(base, value);
}
