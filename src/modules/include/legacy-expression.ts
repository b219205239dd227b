/** The conditions of httpd 2.2, for SSILegacyExprParser. */
import { compilePattern, type MaybePromise } from "../../api/index.js";
import type { Page } from "./page.js";
import { ElementFault } from "./scanner.js";

interface Token {
  /** "string", "pattern", or the operator itself. */
  readonly kind: string;
  readonly text: string;
}

type Test = (page: Page) => MaybePromise<boolean>;

const TOKEN =
  /[ \t-\r]*(?:(&&|\|\||[=!<>]=?|[()]|-A)|'((?:\\.|[^\\'])*)'|\/((?:\\.|[^\\/])*)\/|(['/].*)|((?:\\.?|(?!&&|\|\|)[^ \t-\r()=!<>\\])+))/gsy;
const MAX_TOKENS = 2000;

const COMPARISONS = new Map<string, (left: string, right: string) => boolean>([
  ["=", (left, right) => left === right],
  ["!=", (left, right) => left !== right],
  ["<", (left, right) => left < right],
  ["<=", (left, right) => left <= right],
  [">", (left, right) => left > right],
  [">=", (left, right) => left >= right],
]);

function tokenOf([, operator, quoted, pattern, unclosed, bare]: RegExpMatchArray): Token {
  if (operator !== undefined) return { kind: operator === "==" ? "=" : operator, text: "" };
  const kind = pattern !== undefined || unclosed?.startsWith("/") ? "pattern" : "string";
  return { kind, text: (quoted ?? pattern ?? bare ?? "").replace(/\\(.?)/gs, "$1") };
}

function matches(page: Page, subject: string, source: string): boolean {
  const match = compilePattern(page.expand(source)).exec(page.expand(subject));
  page.groups = match?.groups ?? [];
  return match !== undefined;
}

class Parser {
  private readonly tokens: Token[];
  private at = 0;

  constructor(private readonly source: string) {
    this.tokens = [...source.matchAll(TOKEN)].map(tokenOf);
  }

  whole(): Test {
    if (this.tokens.length === 0) return () => false;
    if (this.tokens.length > MAX_TOKENS) this.fail();
    const test = this.chain();
    return this.at < this.tokens.length ? this.fail() : test;
  }

  /** && and || have the same priority, and group from the right. */
  private chain(): Test {
    const left = this.comparison();
    const operator = this.accept("&&") ?? this.accept("||");
    if (!operator) return left;
    const from = this.at;
    const right = this.chain();
    // A pattern is tried even when the result is known, for its groups.
    const hasPattern = this.tokens.slice(from, this.at).some(({ kind }) => kind === "pattern");
    const decisive = operator.kind === "||";
    return async (page) => {
      if ((await left(page)) !== decisive) return right(page);
      if (hasPattern) await right(page);
      return decisive;
    };
  }

  private comparison(): Test {
    if (this.tokens[this.at]?.kind !== "string") return this.operand();
    const left = this.string();
    const operator = this.tokens[this.at]?.kind ?? "";
    const compare = COMPARISONS.get(operator);
    if (!compare) return (page) => page.expand(left) !== "";
    this.at++;
    const pattern = operator === "=" || operator === "!=" ? this.accept("pattern") : undefined;
    if (pattern) return (page) => matches(page, left, pattern.text) === (operator === "=");
    const right = this.string();
    return (page) => compare(page.expand(left), page.expand(right));
  }

  private operand(): Test {
    if (this.accept("!")) {
      const inner = this.operand();
      return async (page) => !(await inner(page));
    }
    if (this.accept("(")) {
      if (this.accept(")")) return () => true;
      const inner = this.chain();
      return this.accept(")") ? inner : this.fail();
    }
    if (this.accept("-A")) {
      const target = this.accept("pattern")?.text ?? this.string();
      return async (page) => (await page.lookUp("virtual", page.expand(target))).status < 400;
    }
    const text = this.string();
    return (page) => page.expand(text) !== "";
  }

  /** Strings in a row are one, with a space between them. */
  private string(): string {
    let text = (this.accept("string") ?? this.fail()).text;
    for (let next = this.accept("string"); next; next = this.accept("string")) text += (text && " ") + next.text;
    return text;
  }

  private accept(kind: string): Token | undefined {
    return this.tokens[this.at]?.kind === kind ? this.tokens[this.at++] : undefined;
  }

  private fail(): never {
    throw new ElementFault(`AH01336: invalid expression "${this.source}"`);
  }
}

export const holdsInLegacySyntax = (page: Page, source: string): MaybePromise<boolean> =>
  new Parser(source).whole()(page);
