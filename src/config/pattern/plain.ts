/**
 * Long lists of redirects are nearly all patterns so simple that they cannot fail to compile, and that begin with
 * text which few subjects have. Such a pattern need not be translated until a subject has that text.
 */
import { lowerCase } from "../../http/bytes.js";

export interface PlainPattern {
  readonly groupCount: number;
  /** False only if the pattern cannot match. */
  mayMatch(subject: string): boolean;
}

const MAX_SOURCE_LENGTH = 500;
const LITERAL = String.raw`(?:[\w/%=&,:;~@!' \x80-\xff-]|\\[ -/:-@[-^{-~])`;
const ITEM = String.raw`(?:(?:${LITERAL}|\.|\\[dw]|\[\^/\]|\[0-9\])[*+?]?)`;
/** Without alternatives, so every match begins with the first items. */
const PLAIN = new RegExp(String.raw`^\^?(?:${ITEM}|\(${ITEM}+\)\??)*\$?$`);
const BEGINNING = new RegExp(String.raw`^\^?((?:${LITERAL}(?![*+?]))*)`);

export function asPlain(source: string, ignoreCase: boolean): PlainPattern | undefined {
  if (source.length > MAX_SOURCE_LENGTH || !PLAIN.test(source)) return undefined;
  const written = (BEGINNING.exec(source)?.[1] ?? "").replace(/\\(.)/g, "$1");
  const text = ignoreCase ? lowerCase(written) : written;
  const isAnchored = source.startsWith("^");
  return {
    groupCount: source.includes("(") ? source.replace(/\\./g, "").split("(").length - 1 : 0,
    mayMatch(subject) {
      const folded = ignoreCase ? lowerCase(subject) : subject;
      return isAnchored ? folded.startsWith(text) : folded.includes(text);
    },
  };
}
