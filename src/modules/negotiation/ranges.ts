/** The members of Accept and its kin, and of a variant's Content-Type, which has the same form. */
import { lowerCase, trim } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";

export interface Range {
  /** In lower case. */
  readonly name: string;
  /** From "q" or "qs". */
  readonly quality: number;
  readonly level: number;
  readonly charset: string;
}

/** httpd reads three decimals, and takes whatever does not start with 0 for 1. */
function parseQuality(text: string): number {
  const decimals = /^0(?:\.(\d{0,3}))?/.exec(text);
  return decimals ? Number(`0.${decimals[1] ?? ""}0`) : 1;
}

export function parseRange(text: string): Range {
  const [name = "", ...parameters] = lowerCase(text).split(";").map(trim);
  const range = { name, quality: 1, level: name === "text/html" ? 2 : 0, charset: "" };
  for (const parameter of parameters) {
    const [, key, value = ""] = /^([a-z]+)[ \t]*=[ \t]*"?([^" \t]*)/.exec(parameter) ?? [];
    if (key === "q" || key === "qs") range.quality = parseQuality(value);
    else if (key === "level") range.level = Number.parseInt(value, 10) || 0;
    else if (key === "charset") range.charset = value;
  }
  return range;
}

export const parseRanges = (header: string | undefined): Range[] | undefined =>
  header === undefined ? undefined : splitList(header).map(parseRange);

/** RFC 9110 §8.4.1: "x-gzip" is "gzip". */
export const plainCoding = (coding: string): string => coding.replace(/^x-/, "");
