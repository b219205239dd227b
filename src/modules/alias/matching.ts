import { type Arguments, type Pattern, substitute } from "../../request/api.js";

/** A URL path's prefix, or a pattern. */
export type From = string | Pattern;

export const readFrom = (args: Arguments, isPattern: boolean): From =>
  isPattern ? args.pattern() : args.word().replace(/\/\/+/g, "/");

/** What follows the prefix, if the path starts with its whole segments. */
export function afterPrefix(uri: string, prefix: string): string | undefined {
  const path = uri.replace(/\/\/+/g, "/");
  if (!path.startsWith(prefix)) return undefined;
  const rest = path.slice(prefix.length);
  return rest === "" || rest.startsWith("/") || prefix.endsWith("/") ? rest : undefined;
}

export function afterSubstitution(uri: string, pattern: Pattern, template: string): string | undefined {
  const match = pattern.exec(uri);
  return match && substitute(template, match.groups);
}
