/** Icons, their alternative texts, and descriptions. */

import { type Arguments, compileWildcard, hasWildcard } from "../../api/index.js";
import { lastSegment } from "../../http/uri.js";
import type { Label, Settings } from "./settings.js";

export const DIRECTORY_ICON = "^^DIRECTORY^^";
export const BLANK_ICON = "^^BLANKICON^^";

type Traits = Readonly<Partial<Record<Label["by"], string>>>;

export function readLabels(args: Arguments, by: Label["by"], text: string): Label[] {
  return args.oneOrMore().map((written) => {
    const word = by === "path" && written === "**DIRECTORY**" ? DIRECTORY_ICON : written;
    const pattern = by === "path" && !/[*?]/.test(word) ? `*${word}` : word;
    return { by, text, matches: compileWildcard(pattern, { classes: false, ignoreCase: by !== "path" }) };
  });
}

/** The icon is a URL, or "(alt,URL)". */
export function readIcons(args: Arguments, by: Label["by"]): Partial<Settings> {
  const icon = args.word();
  if (!icon.startsWith("(")) return { icons: readLabels(args, by, icon) };
  const [, alt = "", url = ""] =
    /^\(([^,)]*),*([^)]*)\)/.exec(icon) ?? args.fail(`"${icon}" is not of the form (alt,url)`);
  const icons = readLabels(args, by, url);
  return { icons, alts: icons.map((label) => ({ ...label, text: alt })) };
}

function descriptionMatcher(word: string): Label["matches"] {
  const hasPath = word.includes("/");
  const matches = hasWildcard(word)
    ? compileWildcard(`${hasPath ? "*/" : "*"}${word}*`)
    : (subject: string) => subject.includes(word);
  return hasPath ? matches : (path) => matches(lastSegment(path));
}

export function readDescriptions(args: Arguments): Label[] {
  const text = args.word();
  return args.oneOrMore().map((word) => ({ by: "path", text, matches: descriptionMatcher(word) }));
}

/** An encoded file goes by its encoding, and not by its type. */
export function findLabel(labels: readonly Label[], traits: Traits): string | undefined {
  return labels.find(({ by, matches }) => {
    const subject = by === "type" && traits.encoding ? undefined : traits[by];
    return subject !== undefined && matches(subject);
  })?.text;
}
