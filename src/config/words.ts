import { lowerCase } from "../http/bytes.js";
import { ConfigError, type Origin } from "./errors.js";
import { type Node, nextWord } from "./syntax.js";

/** A directive's arguments, taken one at a time. Whatever is missing, malformed or left over is an error, unless httpd overlooks it. */
export class Words {
  private remaining: string;
  private endsInFlag = false;

  /** @internal */
  constructor(
    /** @internal */
    readonly node: Node,
    /** @internal */
    protected readonly syntax: string,
  ) {
    this.remaining = node.text;
  }

  get origin(): Origin {
    return this.node.origin;
  }

  get hasMore(): boolean {
    return this.remaining !== "";
  }

  /** Reports a fault in the arguments, with the directive's syntax. */
  fail(cause: string): never {
    const usage = `${this.node.name} ${this.syntax}`.trimEnd();
    throw new ConfigError(
      `${cause.replace(/(; did you mean .*)\?$/, "$1")}; the syntax is: ${usage}${this.node.children ? ">" : ""}`,
    );
  }

  /** @internal For a fault that httpd overlooks. `outcome` says how the line is read in spite of it. */
  protected overlook(cause: string, _outcome: string): void {
    this.fail(cause);
  }

  peek(): string | undefined {
    return this.hasMore ? nextWord(this.remaining)[0] : undefined;
  }

  /** How many words remain before any trailing comment, for a directive whose form depends on that. */
  countLeft(): number {
    let count = 0;
    for (let rest = this.remaining; rest !== "" && !rest.startsWith("#"); rest = nextWord(rest)[1]) count++;
    return count;
  }

  optional(): string | undefined {
    return this.hasMore ? this.word() : undefined;
  }

  word(): string {
    if (!this.hasMore) this.fail("an argument is missing");
    const [word, rest] = nextWord(this.remaining);
    this.remaining = rest;
    this.endsInFlag = false;
    return word;
  }

  /** Takes the next word if it is this one, in any letter case. */
  accept(keyword: string): boolean {
    const isNext = lowerCase(this.peek() ?? "") === lowerCase(keyword);
    if (isNext) this.word();
    return isNext;
  }

  /** Every remaining word; there may be none. */
  rest(): string[] {
    const words: string[] = [];
    while (this.hasMore) words.push(this.word());
    return words;
  }

  /** Applies `take` once, and again while words remain. */
  oneOrMore(): string[];
  oneOrMore<Item>(take: () => Item): Item[];
  oneOrMore(take: () => unknown = () => this.word()): unknown[] {
    const items = [take()];
    while (this.hasMore && !this.skipEmptyWord()) items.push(take());
    return items;
  }

  /** The remaining text as it was written, for a directive with a syntax of its own. */
  raw(): string {
    const text = this.remaining;
    this.remaining = "";
    return text;
  }

  /** One of the keywords, in any letter case; returns it as spelled here. */
  choice<const Keyword extends string>(...keywords: readonly Keyword[]): Keyword {
    const word = this.word();
    return (
      keywords.find((keyword) => lowerCase(keyword) === lowerCase(word)) ?? this.fail(`"${word}" is not understood`)
    );
  }

  flag(): boolean {
    const isOn = this.choice("On", "Off") === "On";
    this.endsInFlag = true;
    return isOn;
  }

  /** httpd reads most numbers with atoi(3), which stops at the first character that is not a digit. */
  integer(min = 0, max = Number.MAX_SAFE_INTEGER): number {
    const word = this.word();
    const digits = /^\s*[+-]?\d+/.exec(word)?.[0];
    const number = Number(digits ?? 0);
    // A variable that was not replaced is nobody's way to write 0.
    if (digits === undefined && (min > 0 || !/^[\w.]+$/.test(word))) this.fail(`"${word}" is not a whole number`);
    if (number < min) this.fail(`${word} is less than ${min}`);
    if (number > max) this.fail(`${word} is more than ${max}`);
    if (digits !== word) this.overlook(`"${word}" is not a whole number`, `it is read as ${number}`);
    return number;
  }

  /** For a limit that would be misread if only its first digits counted, such as "10M". */
  exactInteger(min?: number, max?: number): number {
    const word = this.peek();
    if (word !== undefined && !/^[+-]?\d+$/.test(word)) this.fail(`"${word}" is not a whole number`);
    return this.integer(min, max);
  }

  /** Seconds, or a number followed by ms, s, mi or h. As in httpd, a unit may be spelled out. */
  durationMs(): number {
    const word = this.word();
    const [, count, unit = "s", surplus] =
      /^\+?(\d+)(?:(ms|s|mi|h)[a-z]*$)?(.+)?$/s.exec(lowerCase(word)) ?? this.fail(`"${word}" is not a duration`);
    if (surplus) this.overlook(`"${word}" is not a duration`, `it is read as ${Number(count)} s`);
    return Number(count) * ({ ms: 1, mi: 60_000, h: 3_600_000 }[unit] ?? 1000);
  }

  /** Bytes, or a number followed by B, K, M or G. */
  sizeBytes(): number {
    const word = this.word();
    const [, count, unit = ""] =
      /^\+?(\d+)(?:b|([kmg]))?$/.exec(lowerCase(word)) ?? this.fail(`"${word}" is not a size`);
    return Number(count) * 1024 ** ["", "k", "m", "g"].indexOf(unit);
  }

  end(): void {
    // httpd overlooks a comment after some directives, so real files have them.
    if (!this.hasMore || this.remaining.startsWith("#")) return;
    const cause = `"${this.remaining}" is more than it takes`;
    if (this.endsInFlag) this.overlook(cause, "that is ignored");
    else if (!/^(""|'')$/.test(this.remaining)) this.fail(cause);
  }

  /** In httpd an empty word ends a list. Here it is only left out, so that no later word is lost. */
  private skipEmptyWord(): boolean {
    while (this.peek() === "") this.word();
    return !this.hasMore;
  }
}
