/** FancyIndexing without HTMLTable. The columns are spaced as httpd's are, since scripts read them. */

import type { Pause } from "../../api/costly-work.js";
import { blankIcon, dateCell, emptyTag, iconCell, link, rowsOf, sortedBy } from "./cells.js";
import type { Entry } from "./entries.js";
import { portable, shorten, showSize, showText, widthOf } from "./text.js";
import type { View } from "./view.js";

const DEFAULT_WIDTH = 23;
const NO_ICON = " ".repeat(5);
/** The room that a description gains where a column is left out. */
const COLUMN_WIDTHS = [
  ["SuppressIcon", 6],
  ["SuppressLastModified", 19],
  ["SuppressSize", 7],
] as const;

function nameWidth(entries: readonly Entry[], { settings }: View): number {
  const width = settings.options.values.NameWidth;
  if (width !== "*") return Number(width) || DEFAULT_WIDTH;
  return entries.reduce((widest, { name }) => Math.max(widest, name.length), DEFAULT_WIDTH);
}

function descriptionWidth({ settings, flags }: View): number {
  const width = settings.options.values.DescriptionWidth;
  if (width) return Number(width) || Number.POSITIVE_INFINITY;
  return COLUMN_WIDTHS.reduce((sum, [flag, gain]) => sum + (flags.has(flag) ? gain : 0), DEFAULT_WIDTH);
}

function heading(view: View, width: number): string {
  const { flags } = view;
  return [
    flags.has("SuppressIcon") ? "" : `${blankIcon(view, "Icon ") ?? NO_ICON} `,
    sortedBy("N", "Name")(view) + " ".repeat(width - 3),
    flags.has("SuppressLastModified") ? "" : `${sortedBy("M", "Last modified")(view)}      `,
    flags.has("SuppressSize") ? "" : `${sortedBy("S", "Size")(view)}  `,
    flags.has("SuppressDescription") ? "" : sortedBy("D", "Description")(view),
  ].join("");
}

/** The units line up, with a space where there is none. */
const sizeCell = ({ size }: Entry): string =>
  (size === undefined ? "-" : showSize(size)).replace(/[\d-]$/, "$& ").padStart(4);

function row(entry: Entry, view: View, width: number): string {
  const { flags } = view;
  const name = shorten(showText(entry.name), width, "..&gt;");
  return [
    flags.has("SuppressIcon") ? "" : `${iconCell(entry, view, NO_ICON)} `,
    link(entry.href, name) + " ".repeat(width - widthOf(name) + 1),
    flags.has("SuppressLastModified") ? "" : `${dateCell(entry, view) || " ".repeat(17)}  `,
    flags.has("SuppressSize") ? "" : `${sizeCell(entry)}  `,
    flags.has("SuppressDescription") ? "" : shorten(portable(entry.description ?? ""), descriptionWidth(view), ">"),
    "\n",
  ].join("");
}

export async function preformatted(entries: readonly Entry[], view: View, pause: Pause): Promise<string> {
  const width = nameWidth(entries, view);
  const rule = view.flags.has("SuppressRules") ? "" : emptyTag(view, "hr");
  const rows = await rowsOf(entries, pause, (entry) => row(entry, view, width));
  return `<pre>${heading(view, width)}${rule || "\n"}${rows}${rule}</pre>\n`;
}
