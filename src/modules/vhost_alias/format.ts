import type { Arguments } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

/** "%%", "%p" or "%N.M", where N picks parts of the name and M letters of those. */
const SPECIFIER = /%(?:([%p])|(-?\d\+?)(?:\.(-?\d\+?))?)/g;
const DANGLING_DOT = /%-?\d\+?\.(?!-?\d)/;

export function checkFormat(args: Arguments, format: string): void {
  if (!format.startsWith("/")) args.fail(`"${format}" is neither an absolute path nor "none"`);
  if (format.replace(SPECIFIER, "").includes("%") || DANGLING_DOT.test(format.replaceAll("%%", "")))
    args.fail(`in "${format}", each % must start %%, %p, %N or %N.M`);
}

/** "2" is the second item, "-2" the last but one, and "0" all. A "+" runs on to the far end. */
function pick(items: readonly string[], range: string): readonly string[] {
  const position = Number.parseInt(range, 10);
  if (position === 0) return items;
  if (Math.abs(position) > items.length) return ["_"];
  const index = position > 0 ? position - 1 : items.length + position;
  if (!range.endsWith("+")) return items.slice(index, index + 1);
  return position > 0 ? items.slice(index) : items.slice(0, index + 1);
}

/** Undefined if the name would make a segment that is no directory of its own, such as "..". */
export function interpolate(format: string, name: string, port: () => number): string | undefined {
  const expand = (_all: string, letter: string | undefined, parts: string, letters = "0"): string => {
    if (letter) return letter === "p" ? String(port()) : letter;
    return lowerCase(pick([...pick(name.split("."), parts).join(".")], letters).join(""));
  };
  const segments: string[] = [];
  for (const written of format.split("/")) {
    const segment = written.replace(SPECIFIER, expand);
    if (segment !== written && /^\.{0,2}$|\//.test(segment)) return undefined;
    segments.push(segment);
  }
  return segments.join("/");
}
