import { ALL, NOT_NEWLINE } from "./byte-set.js";
import { parseClass } from "./parse-class.js";
import { END_OR_FINAL_NEWLINE, literal, parseEscape, reference } from "./parse-escape.js";
import { type Flags, Scanner } from "./scanner.js";
import { anchor, bytes, EMPTY, FAIL, join, type Node, sequence, type Tree } from "./tree.js";

// PCRE's own limits.
const MAX_DEPTH = 250;
const MAX_COUNT = 65535;

const QUANTIFIER = /[*+?]|\{\d+(?:,\d*)?\}/y;
const LOOKAROUND = /\?(<?[=!])/y;
const UNREPEATABLE = /[$^]|\\[AzZbBK]|\(\*F/y;

const FLAG_LETTERS: Readonly<Record<string, keyof Flags>> = {
  i: "ignoreCase",
  m: "multiline",
  n: "noAutoCapture",
  s: "dotAll",
  x: "extended",
  U: "ungreedy",
};

/** Parses the syntax of PCRE2 10.42. */
export function parse(source: string, flags: Flags): Tree {
  return new Parser(source, flags).parse();
}

class Parser extends Scanner {
  private readonly names = new Map<string, number[]>();
  private readonly nameOfGroup = new Map<number, string>();
  private depth = 0;

  parse(): Tree {
    const wide = this.source.search(/[^\0-\xff]/);
    if (wide >= 0) this.fail("a character is not a byte", wide);
    const root = join("choice", this.branches());
    if (!this.done) this.fail("unmatched )");
    return { root, groupCount: this.lastGroup, names: this.names };
  }

  private branches(resetNumbers = false): Node[] {
    const first = this.lastGroup;
    let highest = first;
    const items: Node[] = [];
    do {
      if (resetNumbers) this.lastGroup = first;
      items.push(this.branch());
      highest = Math.max(highest, this.lastGroup);
    } while (this.eat("|"));
    this.lastGroup = highest;
    return items;
  }

  private branch(): Node {
    const items: Node[] = [];
    for (this.skipIgnored(); !this.done && (this.quoting || !this.sees(/[|)]/y)); this.skipIgnored()) {
      const letters = this.quoting ? undefined : this.take(/\(\?(\^[imnsxJU]*|[imnsxJU]*(?:-[imnsxJU]*)?)\)/y);
      if (letters !== undefined) this.setFlags(letters);
      else if (!this.quoting && this.sees(UNREPEATABLE)) items.push(this.atom());
      else items.push(this.quantified(this.atom()));
    }
    return join("sequence", items);
  }

  private skipIgnored(): void {
    for (;;) {
      if (this.eatQuoteMark()) continue;
      if (this.quoting) return;
      if (this.take(/\(\?#[^)]*\)/y)) continue;
      if (!this.flags.extended || !this.take(/[\t-\r \x85]+|#[^\n]*/y)) return;
    }
  }

  /** J changes nothing, because httpd always allows duplicate names. */
  private setFlags(letters: string): void {
    const flags = { ...this.flags };
    const [on = "", off = ""] = letters.startsWith("^") ? [letters] : letters.split("-");
    const reset = letters.startsWith("^") ? "imnsx" : "";
    for (const [letter, flag] of Object.entries(FLAG_LETTERS)) {
      if (off.includes(letter)) flags[flag] = false;
      else if (on.includes(letter)) flags[flag] = true;
      else if (reset.includes(letter)) flags[flag] = false;
    }
    flags.extendedMore = flags.extended && (on.includes("x") ? on.includes("xx") : flags.extendedMore);
    this.flags = flags;
  }

  private quantified(body: Node): Node {
    this.skipIgnored();
    const offset = this.offset;
    const quantifier = this.quoting ? undefined : this.take(QUANTIFIER);
    if (quantifier === undefined) return body;
    const [min, max] = this.bounds(quantifier, offset);
    this.skipIgnored();
    const mode = this.quoting ? undefined : this.take(/[+?]/y);
    if (mode === "+") return { kind: "atomic", body: { kind: "repeat", min, max, lazy: false, body, offset } };
    return { kind: "repeat", min, max, lazy: (mode === "?") !== this.flags.ungreedy, body, offset };
  }

  private bounds(quantifier: string, offset: number): [min: number, max: number] {
    if (quantifier === "?") return [0, 1];
    if (quantifier === "*") return [0, Infinity];
    if (quantifier === "+") return [1, Infinity];
    const [low = "", high = low] = quantifier.slice(1, -1).split(",");
    if (Math.max(Number(low), Number(high)) > MAX_COUNT) this.fail(`a count is above ${MAX_COUNT}`, offset);
    const max = high === "" ? Infinity : Number(high);
    if (max < Number(low)) this.fail("the counts are out of order", offset);
    return [Number(low), max];
  }

  private atom(): Node {
    if (this.quoting) return literal(this, this.next().charCodeAt(0));
    if (this.sees(QUANTIFIER)) this.fail("a quantifier follows nothing that can be repeated");
    const char = this.next();
    switch (char) {
      case ".":
        return bytes(this.flags.dotAll ? ALL : NOT_NEWLINE);
      case "^":
        // RegExp's m flag also breaks lines at CR, and starts one after a final newline.
        return anchor(this.flags.multiline ? "(?:^|(?<=\\n)(?!$))" : "^");
      case "$":
        if (this.flags.multiline) return anchor("(?=\\n|$)");
        return this.flags.dollarEndOnly ? anchor("$") : END_OR_FINAL_NEWLINE;
      case "[":
        if (this.eat("[:<:]]")) return this.wordEdge(false);
        if (this.eat("[:>:]]")) return this.wordEdge(true);
        return bytes(parseClass(this));
      case "\\":
        return parseEscape(this);
      case "(":
        return this.parenthesis(this.offset - 1);
      default:
        return literal(this, char.charCodeAt(0));
    }
  }

  /** PCRE expands these to \b and a lookaround, so that a quantifier binds to the lookaround alone. */
  private wordEdge(end: boolean): Node {
    this.skipIgnored();
    if (!this.quoting && this.sees(QUANTIFIER)) this.fail("a repeated word boundary is not supported");
    return anchor(end ? "\\b(?<=\\w)" : "\\b(?=\\w)");
  }

  private parenthesis(offset: number): Node {
    if (this.take(/\*F(?:AIL)?\)/y)) return FAIL;
    if (this.sees(/\*[A-Za-z:]/y)) this.fail("(*VERB) is not supported", offset);
    if (!this.sees(/\?/y)) return this.flags.noAutoCapture ? this.body(offset) : this.capture(offset);

    const look = this.take(LOOKAROUND);
    if (look !== undefined) {
      return {
        kind: "look",
        behind: look.startsWith("<"),
        negated: look.endsWith("!"),
        body: this.body(offset),
        offset,
      };
    }
    const letters = this.take(/\?(\^[imnsxJU]*|[imnsxJU]*(?:-[imnsxJU]*)?):/y);
    if (letters !== undefined) return this.body(offset, letters);
    if (this.eat("?>")) return { kind: "atomic", body: this.body(offset) };
    if (this.eat("?|")) return join("choice", this.inside(offset, "", true));
    if (this.eat("?(")) return this.conditional(offset);
    const name = this.take(/\?P?<([^>]*)>|\?'([^']*)'/y);
    if (name !== undefined) return this.capture(offset, this.name(name));
    const repeated = this.take(/\?P=([^)]*)\)/y);
    if (repeated !== undefined) return reference(this, "backReference", this.name(repeated), offset);
    const called = this.take(/\?(?:&|P>)([^)]*)\)/y);
    if (called !== undefined) return reference(this, "call", this.name(called), offset);
    const number = this.take(/\?([+-]?\d+|R)\)/y);
    if (number !== undefined) return reference(this, "call", number === "R" ? 0 : this.group(number), offset);
    return this.fail(this.eat("?#") ? "missing ) for this comment" : "unknown or unsupported syntax after (?", offset);
  }

  private capture(offset: number, name?: string): Node {
    const number = ++this.lastGroup;
    if (name !== undefined) {
      const earlier = this.nameOfGroup.get(number);
      if (earlier === undefined) this.names.set(name, [...(this.names.get(name) ?? []), number]);
      else if (earlier !== name) this.fail(`group ${number} has two names`, offset);
      this.nameOfGroup.set(number, name);
    }
    return { kind: "capture", number, body: this.body(offset) };
  }

  /** (?(test)yes|no) becomes a choice between `test yes` and `(?!test) no`. */
  private conditional(offset: number): Node {
    const defines = this.eat("DEFINE)");
    const test = defines ? FAIL : this.condition(offset);
    const [yes = EMPTY, no, excess] = this.inside(offset);
    if (defines ? no : excess) this.fail("a conditional group has too many branches", offset);
    if (defines) return { kind: "repeat", min: 0, max: 0, lazy: false, body: yes, offset };
    const opposite: Node =
      test.kind === "look"
        ? { ...test, negated: !test.negated }
        : { kind: "look", behind: false, negated: true, body: test, offset };
    // Wrapped, so that a lookbehind does not take the two for its own branches, which may differ in length.
    return sequence(EMPTY, join("choice", [sequence(test, yes), sequence(opposite, no ?? EMPTY)]));
  }

  private condition(offset: number): Node {
    if (this.sees(LOOKAROUND)) {
      const before = this.lastGroup;
      const look = this.parenthesis(offset);
      if (this.lastGroup > before) this.fail("a capturing group in a condition is not supported", offset);
      return look;
    }
    const name = this.take(/<([^>]*)>\)|'([^']*)'\)/y);
    if (name !== undefined) return reference(this, "isSet", this.name(name), offset);
    const group = this.take(/(?!R\d*\))([+-]?\w+)\)/y) ?? this.fail("unknown or unsupported condition", offset);
    return reference(this, "isSet", this.group(group), offset);
  }

  private body(offset: number, letters = ""): Node {
    return join("choice", this.inside(offset, letters));
  }

  /** Parses up to the closing parenthesis, which also ends the flags set inside. */
  private inside(offset: number, letters = "", resetNumbers = false): Node[] {
    if (++this.depth > MAX_DEPTH) this.fail("groups are nested too deeply", offset);
    const outer = this.flags;
    this.setFlags(letters);
    const items = this.branches(resetNumbers);
    if (!this.eat(")")) this.fail("missing ) for this group", offset);
    this.flags = outer;
    this.depth--;
    return items;
  }
}
