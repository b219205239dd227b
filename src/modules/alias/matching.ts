import { type Arguments, type Pattern, substitute } from "../../api/index.js";

/** A URL path's prefix, or a pattern. */
export type From = string | Pattern;

export const readFrom = (args: Arguments, isPattern: boolean): From =>
  isPattern ? args.pattern() : args.word().replace(/\/\/+/g, "/");

export function afterSubstitution(uri: string, pattern: Pattern, template: string): string | undefined {
  const match = pattern.exec(uri);
  return match && substitute(template, match.groups);
}
