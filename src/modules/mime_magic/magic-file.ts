/** Reads httpd's magic file: on each line an offset, a type, a value, and what a match means. */
import { decodeText, splitLines } from "../../api/index.js";
import { trim } from "../../http/bytes.js";

export interface NumberType {
  readonly bytes: number;
  readonly isBigEndian: boolean;
  readonly isUnsigned: boolean;
}

export interface Rule {
  /** How many ">" it begins with. It is tried only after a match one level up. */
  readonly level: number;
  readonly offset: number;
  /** For "(offset.size+addend)", where the file itself says where to look. */
  readonly indirect: { readonly bytes: number; readonly addend: number } | undefined;
  /** Undefined for a string. */
  readonly type: NumberType | undefined;
  readonly mask: bigint;
  /** One of = ! < > & ^, or x for any value. */
  readonly relation: string;
  readonly value: string | bigint;
  /** With a space in front, unless it is to be joined to the one before. */
  readonly description: string;
}

export const MAX_STRING_BYTES = 63;
const MAX_DESCRIPTION_BYTES = 49;

/** A long in the machine's order is C's, of 64 bits, whatever httpd's manual says. */
const SIZES: Record<string, number> = { byte: 1, short: 2, long: 8, date: 8 };
const INDIRECT_SIZES: Record<string, number> = { b: 1, s: 2, l: 4 };
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", b: "\b", t: "\t", f: "\f", v: "\v" };

const NUMBER = String.raw`[+-]?(?:0[xX][\da-fA-F]+|\d+)`;
const HEAD = new RegExp(
  String.raw`^(>*)(?:\((${NUMBER})(?:\.(\w))?(${NUMBER})?\)|(${NUMBER})?)\s*` +
    String.raw`(u?)(be|le)?(byte|short|long|date|string)(?:&(${NUMBER}))?\s*(.*)$`,
  "s",
);
const STRING_TEST = /^(?:(x)(?=[ \t])|([=<>&^]?)[ \t]*((?:\\.|[^ \t\\])*))[ \t]*(.*)$/s;
const NUMBER_TEST = new RegExp(String.raw`^(?:(x)(?=\s)|([=<>&^!]?)\s*(${NUMBER})?)\s*(.*)$`, "s");

/** As strtol reads it: a leading 0 means octal. */
function integerOf(text = "0"): bigint {
  const [, sign, digits = ""] = /^([+-]?)(0[xX]\w+|0[0-7]*|\d+)/.exec(text) ?? [];
  return BigInt(digits.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
}

const unescaped = (text: string): string =>
  text.replace(/\\(?:([0-7]{1,3})|x([\da-fA-F]{1,3})|(.))/gs, (_, octal?: string, hex?: string, char = "") => {
    if (octal === undefined && hex === undefined) return ESCAPES[char] ?? char;
    return String.fromCharCode(Number.parseInt(octal ?? hex ?? "", octal ? 8 : 16) & 0xff);
  });

/** As in httpd, only bytes and shorts wrap around, so a belong of 0x80000000 or more equals no value unless it is masked. */
export const withSign = (value: bigint, { bytes, isUnsigned }: NumberType): bigint =>
  isUnsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(bytes > 2 ? 64 : 8 * bytes, value);

function parseRule(line: string): Rule | undefined {
  const [, marks, pointer, size = "l", addend, offset, unsigned, order, name = "", mask = "-1", rest = ""] =
    HEAD.exec(line) ?? [];
  if (marks === undefined) return undefined;
  const bytes = SIZES[name];
  const type = bytes
    ? { bytes: order ? Math.min(bytes, 4) : bytes, isBigEndian: order === "be", isUnsigned: unsigned === "u" }
    : undefined;
  const [, any, relation, value, description = ""] = (type ? NUMBER_TEST : STRING_TEST).exec(rest) ?? [];
  return {
    level: marks.length,
    offset: Number(integerOf(pointer ?? offset)),
    indirect:
      pointer === undefined ? undefined : { bytes: INDIRECT_SIZES[size] ?? 4, addend: Number(integerOf(addend)) },
    type,
    mask: type ? withSign(integerOf(mask), type) : 0n,
    relation: any ?? (relation || "="),
    value: type ? withSign(integerOf(value), type) : unescaped(value ?? "").slice(0, MAX_STRING_BYTES),
    description: description && ` ${description}`.replace(/^ \\b/, "").slice(0, 1 + MAX_DESCRIPTION_BYTES),
  };
}

/** A line that cannot be read is reported, and left out with those that depend on it. */
export function parseMagic(content: Uint8Array, report: (line: number) => void): Rule[] {
  const rules: Rule[] = [];
  let brokenLevel = Number.POSITIVE_INFINITY;
  for (const [index, line] of splitLines(decodeText(content)).map(trim).entries()) {
    if (line === "" || line.startsWith("#")) continue;
    const level = line.search(/[^>]|$/);
    if (level > brokenLevel) continue;
    const rule = parseRule(line);
    brokenLevel = rule ? Number.POSITIVE_INFINITY : level;
    if (rule) rules.push(rule);
    else report(index + 1);
  }
  return rules;
}
