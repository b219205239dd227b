import { type ByteSet, bothCases, complement, POSIX_CLASSES, range, single } from "./byte-set.js";
import { parseByteEscape, parseSetEscape } from "./parse-escape.js";
import type { Scanner } from "./scanner.js";

/** What PCRE takes for [:name:], [.name.] or [=name=], after the opening bracket. */
const POSIX_SYNTAX = /([:.=])(?:\\[\]\\]|(?!\[\1|\\[\]\\])[^\]])*?\1\]/y;

/** Parses a character class, after its opening bracket. */
export function parseClass(scanner: Scanner): ByteSet {
  const offset = scanner.offset - 1;
  if (scanner.sees(POSIX_SYNTAX)) scanner.fail("a POSIX class belongs inside a class, as in [[:alpha:]]", offset);
  skipIgnored(scanner);
  const negated = !scanner.quoting && scanner.eat("^");
  skipIgnored(scanner);
  let set = 0n;
  // The first member is read unconditionally, which makes a leading ] literal.
  do {
    if (scanner.done) scanner.fail("missing ] for this class", offset);
    set |= parseRange(scanner);
    skipIgnored(scanner);
  } while (scanner.quoting || !scanner.eat("]"));
  return negated ? complement(set) : set;
}

function skipIgnored(scanner: Scanner): void {
  while (scanner.eatQuoteMark() || (scanner.flags.extendedMore && !scanner.quoting && scanner.take(/[ \t]/y)));
}

function parseRange(scanner: Scanner): ByteSet {
  const offset = scanner.offset;
  const first = parseMember(scanner);
  if (typeof first === "bigint") {
    if (scanner.sees(/-[^\]]/y)) scanner.fail("a range cannot start with a class; write \\- for a hyphen", offset);
    return first;
  }
  let set = single(first);
  skipIgnored(scanner);
  if (!scanner.quoting && scanner.eat("-")) {
    skipIgnored(scanner);
    if (scanner.done || (!scanner.quoting && scanner.peek() === "]")) {
      set |= single(0x2d);
    } else {
      const last = parseMember(scanner);
      if (typeof last === "bigint") scanner.fail("a range cannot end with a class; write \\- for a hyphen", offset);
      if (last < first) scanner.fail("a range is out of order", offset);
      set = range(first, last);
    }
  }
  return scanner.flags.ignoreCase ? bothCases(set) : set;
}

/** A number is one byte, which can be an end of a range. */
function parseMember(scanner: Scanner): number | ByteSet {
  const char = scanner.next();
  if (scanner.quoting) return char.charCodeAt(0);
  if (char === "[" && scanner.sees(POSIX_SYNTAX)) return parsePosixClass(scanner);
  if (char !== "\\") return char.charCodeAt(0);
  if (scanner.eat("b")) return 8;
  if (scanner.eat("g")) return 0x67;
  return parseSetEscape(scanner) ?? parseByteEscape(scanner);
}

function parsePosixClass(scanner: Scanner): ByteSet {
  const offset = scanner.offset - 1;
  const name = scanner.take(/:(\^?[a-z]+):\]/y) ?? "";
  const named = POSIX_CLASSES.get(name.replace("^", "")) ?? scanner.fail("unknown POSIX class", offset);
  const set = scanner.flags.ignoreCase ? bothCases(named) : named;
  return name.startsWith("^") ? complement(set) : set;
}
