import { lowerCase } from "../http/bytes.js";
import { ConfigError, type Origin } from "./errors.js";
import { type Node, nextWord } from "./syntax.js";

/** A directive's arguments, taken one at a time. Whatever is missing, malformed or left over is an error. */
export class Words {
  private remaining: string;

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
    while (this.hasMore) items.push(take());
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
    return this.choice("On", "Off") === "On";
  }

  integer(min = 0, max = Number.MAX_SAFE_INTEGER): number {
    const word = this.word();
    if (!/^[+-]?\d+$/.test(word)) this.fail(`"${word}" is not a whole number`);
    if (Number(word) < min) this.fail(`${word} is less than ${min}`);
    if (Number(word) > max) this.fail(`${word} is more than ${max}`);
    return Number(word);
  }

  /** Seconds, or a number followed by ms, s, mi or h. */
  durationMs(): number {
    const word = this.word();
    const [, count, unit = "s"] =
      /^(\d+)(ms|s|mi|h)?$/.exec(lowerCase(word)) ?? this.fail(`"${word}" is not a duration`);
    return Number(count) * ({ ms: 1, mi: 60_000, h: 3_600_000 }[unit] ?? 1000);
  }

  /** Bytes, or a number followed by K, M or G. */
  sizeBytes(): number {
    const word = this.word();
    const [, count, unit = ""] = /^(\d+)([kmg]?)$/.exec(lowerCase(word)) ?? this.fail(`"${word}" is not a size`);
    return Number(count) * 1024 ** ["", "k", "m", "g"].indexOf(unit);
  }

  end(): void {
    // httpd overlooks a comment after some directives, so real files have them.
    if (this.hasMore && !this.remaining.startsWith("#")) this.fail(`"${this.remaining}" is more than it takes`);
  }
}
