/** Edits a page as it streams past. Positions count bytes from its start; whatever is not edited is copied. */
import { decodeHTMLAttribute } from "entities/decode";
import { QuoteType, Tokenizer, type TokenizerCallbacks } from "htmlparser2";
import { fromText, lowerCase } from "../../http/bytes.js";
import type { Converter } from "../xml2enc/api.js";

export type Edit = (text: string) => string;

export interface DocType {
  readonly declaration: string;
  readonly isXml: boolean;
}

export interface Edits {
  attribute(element: string, name: string): Edit | undefined;
  /** For scripts, styles and comments. */
  readonly code: Edit | undefined;
  readonly stripsComments: boolean;
  readonly docType: DocType | undefined;
  /** Whether `<script/>` is a whole element. */
  readonly isXhtml: boolean;
  /** A longer value, script, style or comment passes as it is. */
  readonly maxBytes: number;
  onOversize(): void;
}

const VOID_ELEMENT = /^(area|base|basefont|br|col|embed|frame|hr|img|input|isindex|link|meta|param|source|track|wbr)$/;
const COMMENT_OPENER = "<!--";
const BYTE_ORDER_MARK = "\xef\xbb\xbf";
/** Room for the delimiters that are held along with a text of the greatest length. */
const SLACK_BYTES = 64;

const decodeReferences = (value: string): string =>
  value.replace(/&#?[a-z0-9]+[;=]?/gi, (reference) => fromText(decodeHTMLAttribute(reference)));

function editValue(written: string, quote: QuoteType, edit: Edit): string {
  const value = decodeReferences(written);
  const edited = edit(value);
  if (edited === value) return written;
  const escaped = edited.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll('"', "&quot;");
  if (quote === QuoteType.Single) return escaped.replaceAll("'", "&#39;");
  return quote === QuoteType.Double ? escaped : `"${escaped}"`;
}

export class Rewriter implements Converter, TokenizerCallbacks {
  private readonly tokenizer: Tokenizer;
  /** The input from `position` on, which is neither copied nor replaced yet. */
  private held = "";
  private position = 0;
  private output: string;
  private element = "";
  private valueEdit: Edit | undefined;
  private valueStart: number | undefined;
  private codeStart: number | undefined;
  /** Where the last text ended, if it did with "<". */
  private afterBracket = -1;

  constructor(private readonly edits: Edits) {
    this.tokenizer = new Tokenizer({ decodeEntities: false }, this);
    this.output = edits.docType?.declaration ?? "";
  }

  write(bytes: string): string {
    this.held += bytes;
    this.tokenizer.write(bytes);
    if (this.held.length > this.edits.maxBytes + SLACK_BYTES) this.copyTo(this.position + this.held.length);
    const { output } = this;
    this.output = "";
    return output;
  }

  /** What the page leaves unfinished is not edited. */
  end(): string {
    return this.output + this.held;
  }

  ontext(_start: number, end: number): void {
    if (this.codeStart !== undefined) return;
    // Behind a new declaration, the mark would be text.
    if (this.position === 0 && this.edits.docType) {
      if (this.held.startsWith(BYTE_ORDER_MARK)) this.take(BYTE_ORDER_MARK.length);
      else if (BYTE_ORDER_MARK.startsWith(this.held)) return;
    }
    if (this.read(end - 1, end) === "<") this.afterBracket = end;
    this.copyTo(end);
  }

  onopentagname(start: number, end: number): void {
    this.element = lowerCase(this.read(start, end));
    this.copyTo(end);
  }

  onattribname(start: number, end: number): void {
    this.valueEdit = this.edits.attribute(this.element, lowerCase(this.read(start, end)));
    this.valueStart = undefined;
    this.copyTo(end);
  }

  onattribdata(start: number, end: number): void {
    this.valueStart ??= start;
    this.copyTo(this.valueEdit ? this.valueStart : end);
  }

  onattribend(quote: QuoteType, end: number): void {
    const { valueEdit, valueStart } = this;
    if (!valueEdit || valueStart === undefined) return;
    this.edit(valueStart, quote === QuoteType.Unquoted ? end : end - 1, (value) => editValue(value, quote, valueEdit));
  }

  onopentagend(bracket: number): void {
    if (this.edits.docType?.isXml && VOID_ELEMENT.test(this.element)) this.edit(bracket, bracket, () => " /");
    this.copyTo(bracket + 1);
    if (this.edits.code && (this.element === "script" || this.element === "style")) this.codeStart = bracket + 1;
  }

  onselfclosingtag(bracket: number): void {
    if (this.edits.isXhtml || VOID_ELEMENT.test(this.element)) this.copyTo(bracket + 1);
    else this.onopentagend(bracket);
  }

  onclosetag(start: number, end: number): void {
    if (this.codeStart !== undefined && this.edits.code)
      this.edit(this.codeStart, start - "</".length, this.edits.code);
    this.codeStart = undefined;
    this.copyTo(end + 1);
  }

  oncomment(start: number, bracket: number, closerBytes: number): void {
    const opener = start - COMMENT_OPENER.length;
    if (this.read(opener, start) === COMMENT_OPENER) {
      // With nothing between them, a stray "<" and the text after the comment would make a tag.
      const remains = opener === this.afterBracket ? "<!---->" : "";
      if (this.edits.stripsComments) this.edit(opener, bracket + 1, () => remains);
      else if (this.edits.code) this.edit(start, bracket - closerBytes, this.edits.code);
    }
    this.copyTo(bracket + 1);
  }

  ondeclaration(start: number, bracket: number): void {
    if (this.edits.docType) this.edit(start - "<!".length, bracket + 1, () => "");
    this.copyTo(bracket + 1);
  }

  oncdata(_start: number, bracket: number): void {
    this.copyTo(bracket + 1);
  }

  // The tokenizer calls these only in modes that are not used here.
  onattribentity(): void {}
  ontextentity(): void {}
  onprocessinginstruction(): void {}
  onend(): void {}

  /** Empty if some of it has been sent. */
  private read(start: number, end: number): string {
    return start < this.position ? "" : this.held.slice(start - this.position, end - this.position);
  }

  private take(end: number): string {
    const taken = this.read(this.position, Math.max(end, this.position));
    this.held = this.held.slice(taken.length);
    this.position += taken.length;
    return taken;
  }

  private copyTo(end: number): void {
    this.output += this.take(end);
  }

  private edit(start: number, end: number, edit: Edit): void {
    if (start < this.position || end - start > this.edits.maxBytes) {
      this.edits.onOversize();
      return;
    }
    this.copyTo(start);
    this.output += edit(this.take(end));
  }
}
