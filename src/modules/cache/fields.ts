/** A response's header lines, on their way into the store and out of it. */
import type { Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { CacheControl } from "../../http/cache-control.js";
import type { Validators } from "../../http/conditionals.js";
import { parseHttpDate } from "../../http/date.js";
import { keyOf, splitList } from "../../http/fields.js";

export type Lines = readonly (readonly [name: string, value: string])[];

/** Gives a field's lines as one value. `key` is its name in lower case. */
export type FieldReader = (key: string) => string | undefined;

/** RFC 9111 §3.1, the framing, and what is meant for one client alone. */
const NEVER_STORED = [
  "connection keep-alive te trailer transfer-encoding upgrade proxy-connection content-length",
  "proxy-authenticate proxy-authentication-info proxy-authorization",
  "set-cookie set-cookie2 authentication-info",
].flatMap((group) => group.split(" "));

/** RFC 9111 §3.2: these describe the stored bytes, whatever a 304 says. */
const OF_THE_BYTES = ["content-encoding", "content-md5", "content-range"];

const joined = (values: readonly string[]): string | undefined => (values.length > 0 ? values.join(", ") : undefined);

export const readerOf =
  (lines: Lines): FieldReader =>
  (key) =>
    joined(lines.filter(([name]) => keyOf(name) === key).map(([, value]) => value));

/** The plan depends only on the fields that are read, so a response that is not stored keeps a plan. */
export const responseReader =
  ({ headersOut, errorHeadersOut, notes }: Request): FieldReader =>
  (key) =>
    key === "etag" && notes.has("no-etag")
      ? undefined
      : joined([...errorHeadersOut.getAll(key), ...headersOut.getAll(key)]);

export const controlIn = (field: FieldReader): CacheControl =>
  new CacheControl(field("cache-control"), field("pragma"));

export const varyIn = (field: FieldReader): string[] => [...new Set(splitList(lowerCase(field("vary") ?? "")))].sort();

export function validatorsIn(field: FieldReader): Validators {
  const etag = field("etag");
  return { etags: etag === undefined ? [] : [etag], modifiedSecond: parseHttpDate(field("last-modified") ?? "") };
}

const without = (lines: Lines, keys: readonly string[]): Lines => lines.filter(([name]) => !keys.includes(keyOf(name)));

/** `lines` take the place of any with the same names. */
const overlaid = (under: Lines, lines: Lines): Lines => [
  ...without(
    under,
    lines.map(([name]) => keyOf(name)),
  ),
  ...lines,
];

function headerLinesOf({ headersOut, errorHeadersOut, notes }: Request): Lines {
  const fields = [...errorHeadersOut.fields, ...headersOut.fields];
  const lines = fields.map((field) => [field.name, headersOut.textOf(field)] as const);
  return notes.has("no-etag") ? without(lines, ["etag"]) : lines;
}

/** All that the response has so far. */
export function linesOf(request: Request): Lines {
  const { contentType, contentEncoding, contentLanguages } = request;
  const described: Lines = [
    ["Content-Type", contentType ?? ""],
    ["Content-Encoding", contentEncoding ?? ""],
  ];
  return [
    ...overlaid(
      headerLinesOf(request),
      described.filter(([, value]) => value !== ""),
    ),
    ...contentLanguages.map((language) => ["Content-Language", language] as const),
  ];
}

/** RFC 9111 §4.3.4: the stored lines, brought up to date by the 304 that the request has got. */
export function refreshedLines(stored: Lines, request: Request): Lines {
  const lasting = without(stored, ["age", "date"]).filter(
    ([name, value]) => keyOf(name) !== "warning" || value[0] !== "1",
  );
  const news = without(headerLinesOf(request), OF_THE_BYTES);
  // A filter adds its Vary only to a response that has content.
  const isVaried = readerOf(news)("vary") !== undefined;
  return overlaid(lasting, isVaried ? [...stored.filter(([name]) => keyOf(name) === "vary"), ...news] : news);
}

export function storableLines(lines: Lines, ignored: readonly string[]): Lines {
  const field = readerOf(lines);
  const hopByHop = splitList(lowerCase(field("connection") ?? ""));
  const kept = without(lines, [...NEVER_STORED, ...ignored, ...hopByHop, ...controlIn(field).withheldFields, "vary"]);
  // One line with each name once, or every revalidation would make it longer.
  const varied = new Map(splitList(field("vary") ?? "").map((name) => [lowerCase(name), name]));
  return varied.size === 0 || ignored.includes("vary") ? kept : [...kept, ["Vary", [...varied.values()].join(",")]];
}

/** Makes these the response's. What the phases have set under other names stays, such as this client's cookie. */
export function applyLines(request: Request, lines: Lines): void {
  const { headersOut, errorHeadersOut } = request;
  for (const headers of [headersOut, errorHeadersOut]) for (const [name] of lines) headers.unset(name);
  for (const [name, value] of lines) headersOut.add(name, value);
  request.contentType = lines.findLast(([name]) => keyOf(name) === "content-type")?.[1];
  request.contentEncoding = undefined;
  request.contentLanguages = [];
}
