import { decodeText, FileParser, splitLines } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import type { Point } from "./shapes.js";

export interface Area {
  readonly kind: "area";
  /** "default", "point" or a shape, in lower case. */
  readonly name: string;
  readonly value: string;
  readonly label: string | undefined;
  readonly points: readonly Point[];
}

export type Line =
  | Area
  | { readonly kind: "blank" }
  | { readonly kind: "comment" | "base"; readonly value: string }
  | { readonly kind: "fault"; readonly number: number };

/** A fault in a map. The answer is 500, or a menu ends there. */
export class MapFault extends Error {}

const MAX_FILE_MIB = 16;
const MAX_POINTS = 100;
const FIELDS = /^([^ \t]+)[ \t]+([^ \t]+)[ \t]*(?:"([^"]*)"?)?/;
const PAIR = /[ \t]*(\d+)[, ][, \t]*(\d+)/gy;

function parseLine(text: string, index: number): Line {
  if (text === "") return { kind: "blank" };
  if (text.startsWith("#")) return { kind: "comment", value: text.slice(1) };
  const [fields, name = "", value = "", label] = FIELDS.exec(text) ?? [];
  if (fields === undefined) return { kind: "fault", number: index + 1 };
  if (/^base/i.test(name)) return { kind: "base", value };
  const rest = text.slice(fields.length);
  const pairs = [...rest.matchAll(PAIR)].slice(0, MAX_POINTS);
  const afterPairs = rest.slice(pairs.reduce((length, [pair]) => length + pair.length, 0));
  return {
    kind: "area",
    name: lowerCase(name),
    value,
    label: label ?? /^[ \t]*"([^"]*)/.exec(afterPairs)?.[1],
    points: pairs.map(([, x, y]) => [Number(x), Number(y)]),
  };
}

export const MAP_FILES = new FileParser((content): Line[] => {
  const lines = splitLines(decodeText(content).replaceAll("\\\n", ""));
  if (lines.at(-1) === "") lines.pop();
  return lines.map(trim).map(parseLine);
}, MAX_FILE_MIB);

export const syntaxFault = (number: number): MapFault =>
  new MapFault(`AH00679: line ${number} needs at least two fields`);
