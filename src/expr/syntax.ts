/** ap_expr's grammar. Names are not looked up here. */
import { ConfigError } from "../config/errors.js";
import { compilePattern, type Pattern } from "../config/pattern/index.js";

export type Word =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "variable"; readonly name: string }
  | { readonly kind: "group"; readonly number: number }
  | { readonly kind: "call"; readonly name: string; readonly argument: Word }
  | { readonly kind: "join"; readonly parts: readonly Word[] };

export type Test =
  | { readonly kind: "constant"; readonly value: boolean }
  | { readonly kind: "not"; readonly test: Test }
  | { readonly kind: "and" | "or"; readonly left: Test; readonly right: Test }
  | { readonly kind: "unary"; readonly operator: string; readonly word: Word }
  | { readonly kind: "binary"; readonly operator: string; readonly left: Word; readonly right: Word }
  | { readonly kind: "in"; readonly word: Word; readonly list: readonly Word[] }
  | { readonly kind: "inCall"; readonly word: Word; readonly name: string; readonly argument: Word }
  | { readonly kind: "match"; readonly word: Word; readonly pattern: Pattern };

const NAME = /[A-Za-z][A-Za-z0-9_]*/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };
const MAX_DEPTH = 200;

function join(parts: readonly Word[]): Word {
  const merged: Word[] = [];
  for (const part of parts) {
    const last = merged.at(-1);
    if (last?.kind === "text" && part.kind === "text")
      merged[merged.length - 1] = { ...last, text: last.text + part.text };
    else merged.push(part);
  }
  return merged.length > 1 ? { kind: "join", parts: merged } : (merged[0] ?? { kind: "text", text: "" });
}

class Parser {
  private at = 0;
  private depth = 0;

  constructor(private readonly source: string) {}

  wholeTest(): Test {
    const test = this.either();
    if (this.token(/$/y) === undefined) this.fail("an operator or the end");
    return test;
  }

  /** Text with variables and groups in it, up to `end`. */
  string(end?: string): Word {
    const parts: Word[] = [];
    while (this.source[this.at] !== end) {
      if (this.at >= this.source.length) this.fail(`a closing ${end}`);
      parts.push(this.reference() ?? { kind: "text", text: this.character() });
    }
    this.at++;
    return join(parts);
  }

  private fail(expected: string): never {
    const rest = this.source.slice(this.at).trimStart();
    throw new ConfigError(
      `in the expression "${this.source}", ${expected} must come ${rest ? `before "${rest}"` : "next"}`,
    );
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private token(pattern: RegExp): string | undefined {
    this.take(/[ \t\r\n]*/y);
    return this.take(pattern);
  }

  private expect(pattern: RegExp, what: string): string {
    return this.token(pattern) ?? this.fail(what);
  }

  private nested<Node>(parse: () => Node): Node {
    if (++this.depth > MAX_DEPTH) throw new ConfigError("the expression is nested too deeply");
    const node = parse();
    this.depth--;
    return node;
  }

  private either(): Test {
    let left = this.both();
    while (this.token(/\|\||or\b/y)) left = { kind: "or", left, right: this.both() };
    return left;
  }

  private both(): Test {
    let left = this.simple();
    while (this.token(/&&|and\b/y)) left = { kind: "and", left, right: this.simple() };
    return left;
  }

  private simple(): Test {
    if (this.token(/!|not\b/y)) return { kind: "not", test: this.nested(() => this.simple()) };
    if (this.token(/\(/y)) {
      const test = this.nested(() => this.either());
      this.expect(/\)/y, "a closing )");
      return test;
    }
    const constant = this.token(/(?:true|false)\b/y);
    if (constant) return { kind: "constant", value: constant === "true" };
    const operator = this.token(/-[A-Za-z_]\b/y);
    return operator ? { kind: "unary", operator, word: this.word() } : this.comparison(this.word());
  }

  private comparison(left: Word): Test {
    const operator = this.expect(/[=!]~|[=!<>]=|[=<>]|-[A-Za-z_]\w+|(?:eq|ne|lt|le|gt|ge|in)\b/y, "a comparison");
    if (operator.endsWith("~")) {
      const test: Test = { kind: "match", word: left, pattern: this.pattern() };
      return operator === "=~" ? test : { kind: "not", test };
    }
    if (operator !== "in" && operator !== "-in") {
      return {
        kind: "binary",
        operator: /^[a-z]/.test(operator) ? `-${operator}` : operator,
        left,
        right: this.word(),
      };
    }
    const call = this.token(/(?=[A-Za-z]\w*[ \t]*\()/y) === undefined ? undefined : this.atom();
    if (call?.kind === "call") return { kind: "inCall", word: left, name: call.name, argument: call.argument };
    this.expect(/\{/y, "a list in { }");
    const list = [this.word()];
    while (this.token(/,/y)) list.push(this.word());
    this.expect(/\}/y, "a comma or }");
    return { kind: "in", word: left, list };
  }

  /** As in httpd, a backslash cannot escape the delimiter. */
  private pattern(): Pattern {
    const delimiter = this.expect(/\/|m[/#$%^,;:_?|!.'"-]/y, "a pattern such as /…/ or m#…#").slice(-1);
    const end = this.source.indexOf(delimiter, this.at);
    if (end < 0) this.fail(`a pattern that ends in ${delimiter}`);
    const source = this.source.slice(this.at, end);
    this.at = end + 1;
    return compilePattern(source, { ignoreCase: this.take(/i/y) !== undefined });
  }

  private word(): Word {
    const parts = [this.atom()];
    while (this.token(/\./y)) parts.push(this.atom());
    return join(parts);
  }

  private atom(): Word {
    const digits = this.token(/-?\d+/y);
    if (digits) return { kind: "text", text: digits };
    const quote = this.take(/["']/y);
    if (quote) return this.string(quote);
    const reference = this.reference();
    if (reference) return reference;
    const name = this.take(/[A-Za-z]\w*(?=[ \t]*\()/y) ?? this.fail("a quoted string, number, %{variable} or function");
    this.token(/\(/y);
    const argument = this.nested(() => this.word());
    this.expect(/\)/y, "a closing )");
    return { kind: "call", name, argument };
  }

  private reference(): Word | undefined {
    const group = this.take(/\$\d/y);
    if (group) return { kind: "group", number: Number(group[1]) };
    if (!this.take(/%\{/y)) return undefined;
    const name = this.take(NAME) ?? this.fail("a variable's name");
    if (this.take(/\}/y)) return { kind: "variable", name };
    if (!this.take(/:/y)) this.fail("a closing }");
    return { kind: "call", name, argument: this.nested(() => this.string("}")) };
  }

  private character(): string {
    const octal = this.take(/\\[0-7]{1,3}/y);
    if (octal) return String.fromCharCode(Number.parseInt(octal.slice(1), 8) & 0xff);
    const text = this.take(/\\?./sy) ?? "";
    return text.length > 1 ? (ESCAPES[text.slice(1)] ?? text.slice(1)) : text;
  }
}

export const parseTest = (source: string): Test => new Parser(source).wholeTest();

export const parseString = (source: string): Word => new Parser(source).string();
