/** Reads a type map: records of header lines, with blank lines between them. */

import { decodeText, FileParser, Refusal, type Request } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import { lastSegment } from "../../http/uri.js";
import { parseRange } from "./ranges.js";
import type { Variant } from "./variant.js";

type Fields = Map<string, string>;

const CONTENT_FIELDS = ["content-type", "content-length", "content-language", "content-encoding", "body"];
/** A line, with the indented lines that continue it. */
const LINE = /[ \t\r]*(?:\n|$)|#[^\n]*\n?|[^\n]*(?:\n(?:#[^\n]*\n)*[ \t]+[^ \t\r\n][^\n]*)*\n?/y;

const withoutComments = (value: string): string =>
  trim(value.replace(/"[^"]*"?|\([^)]*\)?/g, (part) => (part.startsWith("(") ? " " : part)));

const firstToken = (value: string): string => /^(?:"[^"]*"?|[^ \t;,])*/.exec(value)?.[0] ?? "";

/** A string is what is wrong with the text. */
function parseRecords(text: string): Fields[] | string {
  let fields: Fields = new Map();
  const records = [fields];
  for (let at = 0; at < text.length; ) {
    LINE.lastIndex = at;
    const whole = LINE.exec(text)?.[0] ?? "";
    const line = trim(whole.replace(/\n#[^\n]*/g, "").replace(/\r?\n[ \t]*/g, " "));
    const start = at;
    at += whole.length;
    if (line === "") {
      fields = new Map();
      records.push(fields);
    }
    if (line === "" || line.startsWith("#")) continue;
    const colon = line.indexOf(":");
    const value = trim(line.slice(colon + 1));
    if (colon < 0 || value === "") return `"${line}" is not a name, a colon and a value`;
    const name = lowerCase(line.slice(0, colon));
    if (name !== "body") {
      fields.set(name, withoutComments(value));
      continue;
    }
    const bodyAt = text.indexOf("\n", start) + 1;
    const delimiter = trim(text.slice(start + "body:".length, bodyAt));
    const end = bodyAt > 0 ? text.indexOf(delimiter, bodyAt) : -1;
    if (end < 0) return `the Body that "${delimiter}" starts has no end`;
    fields.set(name, text.slice(bodyAt, end));
    at = text.indexOf("\n", end) + 1 || text.length;
  }
  return records;
}

function toVariant(fields: Fields, mapName: string): Variant {
  const body = fields.get("body");
  const length = fields.get("content-length");
  return {
    name: body === undefined ? firstToken(fields.get("uri") ?? "") : mapName,
    type: parseRange(fields.get("content-type") ?? ""),
    languages: lowerCase(fields.get("content-language") ?? "").match(/[^ \t,;]+/g) ?? [],
    encoding: lowerCase(firstToken(fields.get("content-encoding") ?? "")) || undefined,
    description: fields.get("description")?.replace(/^"(.*)"$/, "$1"),
    size: body?.length ?? (length === undefined ? undefined : Number(length)),
    body,
  };
}

const TYPE_MAPS = new FileParser<Variant[] | string>((content, path) => {
  const records = parseRecords(decodeText(content, { isVerbatim: true }));
  if (typeof records === "string") return records;
  if (records.some((fields) => !/^\d+$/.test(fields.get("content-length") ?? "0")))
    return "a Content-Length is not a number";
  // A record with only a URI names the resource as a whole.
  return records
    .filter((fields) => CONTENT_FIELDS.some((name) => fields.has(name)))
    .map((fields) => toVariant(fields, lastSegment(path)))
    .filter(({ name }) => name !== "");
});

export const isTypeMap = ({ handler, contentType }: Request): boolean =>
  ["type-map", "application/x-type-map"].includes(handler ?? contentType ?? "");

export function readTypeMap(request: Request, path: string): readonly Variant[] {
  const map = request.files.load(path, TYPE_MAPS);
  if (typeof map === "string") {
    request.log("error", "negotiation", `AH00683: cannot access type map file (${map}): ${path}`);
    throw new Refusal(map === "ENOENT" ? 404 : 403);
  }
  if (typeof map.parsed !== "string") return map.parsed;
  request.log("error", "negotiation", `AH00681: Syntax error in type map ${path}: ${map.parsed}`);
  throw new Refusal(500);
}
