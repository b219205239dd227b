/** IndexOptions. */

import { type Arguments, didYouMean } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

const FLAGS = [
  "AddAltClass",
  "FancyIndexing",
  "FoldersFirst",
  "HTMLTable",
  "IconsAreLinks",
  "IgnoreCase",
  "IgnoreClient",
  "ScanHTMLTitles",
  "ShowForbidden",
  "SuppressColumnSorting",
  "SuppressDescription",
  "SuppressHTMLPreamble",
  "SuppressIcon",
  "SuppressLastModified",
  "SuppressRules",
  "SuppressSize",
  "TrackModified",
  "VersionSort",
  "XHTML",
] as const;
const VALUED = [
  "Charset",
  "Type",
  "IconHeight",
  "IconWidth",
  "NameWidth",
  "DescriptionWidth",
  "UseOldDateFormat",
] as const;

export type Flag = (typeof FLAGS)[number];
type Valued = (typeof VALUED)[number];

export interface IndexOptions {
  /** Those named without a sign. If present, nothing but values is inherited. */
  readonly plain?: readonly Flag[];
  readonly signed: Readonly<Partial<Record<Flag, boolean>>>;
  /** "" is the default. A width is a number, or "*" for no limit. */
  readonly values: Readonly<Partial<Record<Valued, string>>>;
}

export const NO_OPTIONS: IndexOptions = { signed: {}, values: {} };

const STOCK_ICON_PIXELS = { IconHeight: "22", IconWidth: "20" };
const MIN_WIDTHS = { NameWidth: 5, DescriptionWidth: 12 };

export const mergeOptions = (outer: IndexOptions, inner: IndexOptions): IndexOptions => ({
  plain: inner.plain ?? outer.plain,
  // Despite its manual, httpd drops every signed option of a section that also has a plain one.
  signed: inner.plain ? {} : { ...outer.signed, ...inner.signed },
  values: { ...outer.values, ...inner.values },
});

export const flagsOf = ({ plain, signed }: IndexOptions): Set<Flag> =>
  new Set(FLAGS.filter((flag) => signed[flag] ?? plain?.includes(flag)));

function readValue(args: Arguments, name: Valued, sign: string, value: string | undefined): string {
  if (value === undefined) {
    if (sign === "-") return "";
    if (name === "UseOldDateFormat") return "yes";
    return name === "IconHeight" || name === "IconWidth" ? STOCK_ICON_PIXELS[name] : args.fail(`${name} needs a value`);
  }
  if (name === "Charset" || name === "Type") return value;
  if (sign === "-" || name === "UseOldDateFormat") args.fail(`${sign}${name} takes no value`);
  const number = Number.parseInt(value, 10) || 0;
  if (name === "IconHeight" || name === "IconWidth") return number > 0 ? String(number) : "";
  if (value.startsWith("*") || number === 0) return "*";
  return number >= MIN_WIDTHS[name] ? String(number) : args.fail(`${name} is * or at least ${MIN_WIDTHS[name]}`);
}

/** `earlier` is what the same section has set. */
export function readOptions(args: Arguments, earlier = NO_OPTIONS): IndexOptions {
  let { plain, signed, values } = earlier;
  let isNone = false;
  for (const word of args.rest().filter(Boolean)) {
    const [, sign = "", keyword = "", value] = /^([+-]?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const isKeyword = (name: string): boolean => lowerCase(name) === lowerCase(keyword);
    const flag = value === undefined ? FLAGS.find(isKeyword) : undefined;
    const valued = VALUED.find(isKeyword);
    // As in httpd, any option without a sign drops the signed ones before it.
    if (!sign) signed = {};
    if (valued) values = { ...values, [valued]: readValue(args, valued, sign, value) };
    else if (flag && sign) signed = { ...signed, [flag]: sign === "+" };
    else if (flag) plain = [...(plain ?? []), flag];
    else if (!isKeyword("None")) args.fail(`"${word}" is not an option${didYouMean(keyword, [...FLAGS, ...VALUED])}`);
    else if (sign) args.fail("None takes no + or -");
    else [plain, isNone] = [[], true];
  }
  if (isNone && plain?.length) args.fail("no other option can follow None");
  return { plain, signed, values };
}
