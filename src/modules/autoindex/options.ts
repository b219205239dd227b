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
  "UseOldDateFormat",
  "VersionSort",
  "XHTML",
] as const;
const VALUED = ["Charset", "Type", "IconHeight", "IconWidth", "NameWidth", "DescriptionWidth"] as const;

export type Flag = (typeof FLAGS)[number];
type Valued = (typeof VALUED)[number];

export interface IndexOptions {
  /** Those named without a sign. If present, nothing but values is inherited. */
  readonly plain?: readonly Flag[];
  readonly signed: Readonly<Partial<Record<Flag, boolean>>>;
  /** "" is the default, and for a width no limit. */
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
  if (sign === "-") return value === undefined ? "" : args.fail(`-${name} takes no value`);
  if (name === "IconHeight" || name === "IconWidth") {
    if (value === undefined) return STOCK_ICON_PIXELS[name];
    return /^\d+$/.test(value) ? value : args.fail(`${name} takes a number of pixels`);
  }
  if (!value) args.fail(`${name} needs a value`);
  if (name === "Charset" || name === "Type") return value;
  if (value === "*") return "";
  return Number(value) >= MIN_WIDTHS[name] ? value : args.fail(`${name} is * or at least ${MIN_WIDTHS[name]}`);
}

/** `earlier` is what the same section has set. */
export function readOptions(args: Arguments, earlier = NO_OPTIONS): IndexOptions {
  let { plain, signed, values } = earlier;
  const words = args.rest();
  for (const word of words) {
    const [, sign = "", keyword = "", value] = /^([+-]?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const isKeyword = (name: string): boolean => lowerCase(name) === lowerCase(keyword);
    const flag = value === undefined ? FLAGS.find(isKeyword) : undefined;
    const valued = VALUED.find(isKeyword);
    if (valued) values = { ...values, [valued]: readValue(args, valued, sign, value) };
    else if (flag && sign) signed = { ...signed, [flag]: sign === "+" };
    else if (flag) [plain, signed] = [[...(plain ?? []), flag], {}];
    else if (!isKeyword("None")) args.fail(`"${word}" is not an option${didYouMean(keyword, [...FLAGS, ...VALUED])}`);
    else if (sign || words.length > 1) args.fail("None stands alone, without + or -");
    else [plain, signed] = [[], {}];
  }
  return { plain, signed, values };
}
