import {
  ALL,
  type ByteSet,
  bothCases,
  complement,
  NOT_NEWLINE,
  property,
  range,
  SHORTHANDS,
  single,
} from "./byte-set.js";
import type { Scanner } from "./scanner.js";
import { anchor, bytes, join, type Node, type Reference, sequence } from "./tree.js";

export const END_OR_FINAL_NEWLINE = anchor("(?=\\n?$)");

const CONTROLS: ReadonlyMap<string, number> = new Map(Object.entries({ a: 7, e: 27, f: 12, n: 10, r: 13, t: 9 }));

const FIXED: ReadonlyMap<string, Node> = new Map(
  Object.entries<Node>({
    A: anchor("^"),
    z: anchor("$"),
    Z: END_OR_FINAL_NEWLINE,
    b: anchor("\\b"),
    B: anchor("\\B"),
    C: bytes(ALL),
    K: { kind: "keep" },
    N: bytes(NOT_NEWLINE),
    // \R never gives back the LF of a CRLF.
    R: join("choice", [
      sequence(bytes(single(13)), bytes(single(10))),
      sequence(bytes(single(13)), anchor("(?!\\n)")),
      bytes(range(10, 12) | single(0x85)),
    ]),
  }),
);

export function literal(scanner: Scanner, byte: number): Node {
  return bytes(scanner.flags.ignoreCase ? bothCases(single(byte)) : single(byte));
}

export function reference(scanner: Scanner, kind: Reference["kind"], group: number | string, offset: number): Node {
  return { kind, group, ignoreCase: scanner.flags.ignoreCase, offset };
}

/** Parses what follows a backslash outside a class. */
export function parseEscape(scanner: Scanner): Node {
  if (scanner.sees(/N\{(?!\d+(?:,\d*)?\})/y)) scanner.fail("\\N{name} is not supported");
  const fixed = FIXED.get(scanner.peek());
  if (fixed) {
    scanner.next();
    return fixed;
  }
  const set = parseSetEscape(scanner);
  if (set !== undefined) return bytes(set);
  return parseReference(scanner) ?? literal(scanner, parseByteEscape(scanner));
}

function parseReference(scanner: Scanner): Node | undefined {
  const offset = scanner.offset - 1;
  const called = scanner.take(/g<([^>]*)>|g'([^']*)'/y);
  if (called !== undefined) return reference(scanner, "call", scanner.group(called), offset);
  const group = scanner.take(/g\{([^}]*)\}|g([+-]?\d+)/y);
  if (group !== undefined) return reference(scanner, "backReference", scanner.group(group), offset);
  const name = scanner.take(/k<([^>]*)>|k'([^']*)'|k\{([^}]*)\}/y);
  if (name !== undefined) return reference(scanner, "backReference", scanner.name(name), offset);
  if (scanner.sees(/[gk]/y)) scanner.fail(`\\${scanner.peek()} is not followed by a group's name or number`, offset);

  const digits = scanner.take(/[1-9]\d*/y);
  if (digits === undefined) return undefined;
  const number = Number(digits);
  if (number < 10 || /^[89]/.test(digits) || number <= scanner.lastGroup) {
    return reference(scanner, "backReference", number, offset);
  }
  // With fewer groups so far, the digits are octal.
  scanner.offset = offset + 1;
  return undefined;
}

/** Parses an escape that stands for a set, which ignoring case does not widen. */
export function parseSetEscape(scanner: Scanner): ByteSet | undefined {
  const offset = scanner.offset - 1;
  if (scanner.sees(/[dswhv]/iy)) return SHORTHANDS.get(scanner.next());
  const letter = scanner.take(/[pP]/y);
  if (letter === undefined) return undefined;
  const name = scanner.take(/\{([^}]*)\}|[A-Za-z]/y) ?? scanner.fail(`malformed \\${letter}`, offset);
  const set = property(name.replace(/^\^/, "")) ?? scanner.fail(`unknown or unsupported property ${name}`, offset);
  return (letter === "P") === name.startsWith("^") ? set : complement(set);
}

/** Parses an escape that stands for one byte. */
export function parseByteEscape(scanner: Scanner): number {
  const offset = scanner.offset - 1;
  if (scanner.done) scanner.fail("\\ ends the pattern", offset);
  const code = parseCode(scanner);
  if (code !== undefined) return code <= 0xff ? code : scanner.fail("a character code is above \\xff", offset);
  const char = scanner.next();
  if (char === "c") {
    const control = scanner.take(/[ -~]/y) ?? scanner.fail("\\c needs a printable ASCII character", offset);
    return control.toUpperCase().charCodeAt(0) ^ 0x40;
  }
  if (!/[A-Za-z]/.test(char)) return char.charCodeAt(0);
  return CONTROLS.get(char) ?? scanner.fail(`\\${char} is not supported here`, offset);
}

function parseCode(scanner: Scanner): number | undefined {
  const hex = scanner.take(/x\{([\dA-Fa-f]+)\}|x(?!\{)([\dA-Fa-f]{0,2})/y);
  if (hex !== undefined) return Number.parseInt(`0${hex}`, 16);
  const octal = scanner.take(/o\{([0-7]+)\}|[0-7]{1,3}/y);
  if (octal !== undefined) return Number.parseInt(octal, 8);
  if (scanner.sees(/[xo]/y)) scanner.fail(`malformed \\${scanner.peek()}{…}`, scanner.offset - 1);
  return undefined;
}
