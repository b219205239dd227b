/** Include and IncludeOptional. */
import type { Directive } from "../declarations.js";
import { kindOf, listDirectory } from "../disk.js";
import { ConfigError } from "../errors.js";
import { compileWildcard, hasWildcard } from "../wildcard.js";

const MAX_INCLUDE_DEPTH = 128;

function matchingPaths(directory: string, [segment, ...deeper]: readonly string[], isOptional: boolean): string[] {
  if (segment === undefined) return isOptional && !kindOf(directory) ? [] : [directory];
  if (!hasWildcard(segment)) return matchingPaths(`${directory}/${segment}`, deeper, isOptional);
  if (isOptional && kindOf(`${directory}/`) !== "directory") return [];
  const paths = listDirectory(`${directory}/`)
    .filter(compileWildcard(segment, { period: true }))
    .map((name) => `${directory}/${name}`)
    .filter((path) => deeper.length === 0 || kindOf(path) === "directory");
  if (paths.length === 0 && !isOptional) {
    throw new ConfigError(`nothing in ${directory}/ matches ${segment}; use IncludeOptional if that is fine`);
  }
  return paths.flatMap((path) => matchingPaths(path, deeper, isOptional));
}

function filesBelow(path: string, depth = 0): string[] {
  if (kindOf(path) !== "directory") return [path];
  if (depth > MAX_INCLUDE_DEPTH) throw new ConfigError(`${path} is nested too deeply to include`);
  return listDirectory(path).flatMap((name) => filesBelow(`${path}/${name}`, depth + 1));
}

export const include = (summary: string, isOptional: boolean): Directive<object> => ({
  summary,
  syntax: "file|directory|wildcard",
  context: "anywhere",
  expand: (args, reader) =>
    matchingPaths("", reader.resolve(args.word()).split("/").filter(Boolean), isOptional)
      .flatMap((path) => filesBelow(path))
      .flatMap((file) => reader.readFile(file, args.origin.line)),
});
