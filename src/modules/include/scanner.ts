/** Splits a document, piece by piece, into text and elements. */
import { isSpace, lowerCase } from "../../http/bytes.js";

export interface Element {
  readonly name: string;
  readonly attributes: readonly (readonly [name: string, value: string | undefined])[];
  /** Why it cannot be carried out, if its syntax is wrong. */
  readonly fault?: string | undefined;
}

/** An element fails. The page shows the error message in its place, and goes on. */
export class ElementFault extends Error {}

const MAX_ELEMENT_BYTES = 1 << 20;
const QUOTE = /["'`]/;

const broken = (fault: string): Element => ({ name: "", attributes: [], fault });

class ElementReader {
  constructor(
    private readonly text: string,
    public at: number,
    private readonly endTag: string,
  ) {}

  /** Undefined if the text ends first. */
  read(): Element | undefined {
    const name = lowerCase(this.takeUntil(() => this.isAtSpace() || this.isAtEnd()));
    const attributes: [string, string | undefined][] = [];
    for (this.skipSpace(); !this.isAtEnd(); this.skipSpace()) {
      if (this.at >= this.text.length) return undefined;
      attributes.push(this.attribute());
    }
    this.at += this.endTag.length;
    if (name === "") return broken("AH01369: an element has no name");
    if (attributes.some(([key]) => key === "")) return broken(`AH01370: a value in ${name} has no attribute name`);
    return { name, attributes };
  }

  private attribute(): [string, string | undefined] {
    if (QUOTE.test(this.text.charAt(this.at))) return ["", this.value()];
    const name = lowerCase(this.takeUntil(() => this.isAtSpace() || this.text[this.at] === "="));
    this.skipSpace();
    if (this.text[this.at] !== "=") return [name, undefined];
    this.at++;
    this.skipSpace();
    return [name, this.value()];
  }

  private value(): string {
    const quote = this.text.charAt(this.at);
    if (!QUOTE.test(quote)) return this.takeUntil(() => this.isAtSpace());
    const start = ++this.at;
    while (this.at < this.text.length && this.text[this.at] !== quote)
      this.at += this.text.startsWith(`\\${quote}`, this.at) ? 2 : 1;
    return this.text.slice(start, this.at++).replaceAll(`\\${quote}`, quote);
  }

  private takeUntil(stops: () => boolean): string {
    const start = this.at;
    while (this.at < this.text.length && !stops()) this.at++;
    return this.text.slice(start, this.at);
  }

  private skipSpace(): void {
    while (this.isAtSpace()) this.at++;
  }

  private isAtSpace(): boolean {
    return isSpace(this.text.charCodeAt(this.at));
  }

  private isAtEnd(): boolean {
    return this.text.startsWith(this.endTag, this.at);
  }
}

export class Scanner {
  /** An unfinished element, or what may be the beginning of a start tag. */
  private held = "";
  private hasGivenUp = false;

  constructor(
    private readonly startTag: string,
    private readonly endTag: string,
  ) {}

  *push(piece: string): Generator<string | Element> {
    if (this.hasGivenUp) return;
    const text = this.held + piece;
    for (let at = 0; ; ) {
      const start = text.indexOf(this.startTag, at);
      const textEnd = start < 0 ? this.partialTagAt(text, at) : start;
      if (textEnd > at) yield text.slice(at, textEnd);
      const reader = new ElementReader(text, start + this.startTag.length, this.endTag);
      const element = start < 0 ? undefined : reader.read();
      if (!element) {
        this.held = text.slice(textEnd);
        break;
      }
      yield element;
      at = reader.at;
    }
    if (this.held.length <= MAX_ELEMENT_BYTES) return;
    // Where it ends is unknown, so the rest cannot be told from the element's own text.
    this.hasGivenUp = true;
    this.held = "";
    yield broken(`an element is longer than ${MAX_ELEMENT_BYTES} bytes, so the rest is left out`);
  }

  *end(): Generator<string | Element> {
    if (this.held.startsWith(this.startTag)) yield broken("AH01372: the last element is not closed");
    else if (this.held !== "") yield this.held;
  }

  private partialTagAt(text: string, from: number): number {
    let at = Math.max(from, text.length - this.startTag.length + 1);
    while (at < text.length && !this.startTag.startsWith(text.slice(at))) at++;
    return at;
  }
}
