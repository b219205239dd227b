import { type Arguments, type Pattern, type Request, substitute } from "../../api/index.js";

/** A URL path's prefix, or a pattern. */
export type From = string | Pattern;

export const readFrom = (args: Arguments, isPattern: boolean): From =>
  isPattern ? args.pattern() : args.word().replace(/\/\/+/g, "/");

/** Asked first, so that a line which does not apply leaves the path unread. */
export const applies = (from: From, { uriText }: Request): boolean =>
  typeof from === "string" ? uriText.hasPrefix(from) : uriText.matches(from);

export function afterSubstitution(uri: string, pattern: Pattern, template: string): string | undefined {
  const match = pattern.exec(uri);
  return match && substitute(template, match.groups);
}
