import { PatternFault } from "./tree.js";

export interface Flags {
  ignoreCase: boolean;
  dotAll: boolean;
  dollarEndOnly: boolean;
  multiline: boolean;
  extended: boolean;
  /** (?xx): blanks are ignored in classes too. */
  extendedMore: boolean;
  noAutoCapture: boolean;
  ungreedy: boolean;
}

/** The parser's place in a pattern, and what is in force there. */
export class Scanner {
  offset = 0;
  /** The number of the group opened last. */
  lastGroup = 0;
  /** Between \Q and \E. */
  quoting = false;

  constructor(
    readonly source: string,
    public flags: Flags,
  ) {}

  get done(): boolean {
    return this.offset >= this.source.length;
  }

  peek(): string {
    return this.source.charAt(this.offset);
  }

  next(): string {
    return this.source.charAt(this.offset++);
  }

  eat(text: string): boolean {
    if (!this.source.startsWith(text, this.offset)) return false;
    this.offset += text.length;
    return true;
  }

  /** `token` must be sticky. */
  sees(token: RegExp): boolean {
    token.lastIndex = this.offset;
    return token.test(this.source);
  }

  /** Consumes the sticky `token`, and returns the first of its groups that took part, or else all its text. */
  take(token: RegExp): string | undefined {
    token.lastIndex = this.offset;
    const match = token.exec(this.source);
    if (!match) return undefined;
    this.offset = token.lastIndex;
    return match.slice(1).find((group) => group !== undefined) ?? match[0];
  }

  /** Consumes a \Q or \E that takes effect here. */
  eatQuoteMark(): boolean {
    if (this.eat("\\E")) this.quoting = false;
    else if (!this.quoting && this.eat("\\Q")) this.quoting = true;
    else return false;
    return true;
  }

  /** Reads "2", "-1" or "+1" as a group's number, and anything else as its name. */
  group(text: string): number | string {
    if (!/^[+-]?\d+$/.test(text)) return this.name(text);
    const number = Number(text);
    if (/^\d/.test(text)) return number;
    if (number === 0 || this.lastGroup + number < 0) this.fail(`there is no group ${text}`);
    return this.lastGroup + number + (number < 0 ? 1 : 0);
  }

  name(text: string): string {
    if (/^[A-Za-z_]\w{0,31}$/.test(text)) return text;
    return this.fail("a group name is 1 to 32 letters, digits or underscores, and does not start with a digit");
  }

  fail(cause: string, offset = this.offset): never {
    throw new PatternFault(cause, Math.min(offset, this.source.length));
  }
}
