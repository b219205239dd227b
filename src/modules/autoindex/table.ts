/** The entries as HTML. The ids and classes are httpd's, so that style sheets written for it apply. */

import type { Pause } from "../../api/costly-work.js";
import { escapeHtml, lowerCase } from "../../http/bytes.js";
import { blankIcon, dateCell, emptyTag, iconCell, link, rowsOf, sortedBy } from "./cells.js";
import type { Entry } from "./entries.js";
import type { Flag } from "./options.js";
import { preformatted } from "./preformatted.js";
import { portable, shorten, showSize, showText } from "./text.js";
import type { View } from "./view.js";

interface TableColumn {
  readonly name: string;
  readonly hiddenBy?: Flag;
  heading(view: View): string;
  cell(entry: Entry, view: View): string;
}

const cut = (html: string, width: string | undefined): string =>
  shorten(html, Number(width) || Number.POSITIVE_INFINITY, "&#8230;");

const COLUMNS: readonly TableColumn[] = [
  {
    name: "icon",
    hiddenBy: "SuppressIcon",
    heading: (view) => blankIcon(view, "[ICO]") ?? "",
    cell: iconCell,
  },
  {
    name: "name",
    heading: sortedBy("N", "Name"),
    cell: ({ href, name }, { settings }) => link(href, cut(showText(name), settings.options.values.NameWidth)),
  },
  { name: "lastmod", hiddenBy: "SuppressLastModified", heading: sortedBy("M", "Last modified"), cell: dateCell },
  {
    name: "size",
    hiddenBy: "SuppressSize",
    heading: sortedBy("S", "Size"),
    cell: ({ size }) => (size === undefined ? "-" : showSize(size)),
  },
  {
    name: "desc",
    hiddenBy: "SuppressDescription",
    heading: sortedBy("D", "Description"),
    cell: ({ description = "" }, { settings }) => cut(portable(description), settings.options.values.DescriptionWidth),
  },
];

function rowClass({ alt }: Entry, index: number, { flags }: View): string {
  const parity = index % 2 === 0 ? "even" : "odd";
  return flags.has("AddAltClass") && alt ? `${parity}-${escapeHtml(lowerCase(alt))}` : parity;
}

async function table(entries: readonly Entry[], view: View, pause: Pause): Promise<string> {
  const isDescribed = entries.some(({ description }) => description);
  const columns = COLUMNS.filter(({ hiddenBy }) => !hiddenBy || !view.flags.has(hiddenBy));
  const row = (kind: string, tag: string, content: (column: TableColumn) => string): string => {
    const cells = columns.map((column) => `<${tag} class="indexcol${column.name}">${content(column)}</${tag}>`);
    return `<tr class="${kind}">${cells.join("")}</tr>\n`;
  };
  const rule = view.flags.has("SuppressRules")
    ? ""
    : `<tr class="indexbreakrow"><th colspan="${columns.length}">${emptyTag(view, "hr")}</th></tr>\n`;
  const head = row("indexhead", "th", (column) => column.heading(view));
  const rows = await rowsOf(entries, pause, (entry, at) =>
    row(rowClass(entry, at, view), "td", (column) => column.cell(entry, view)),
  );
  return `<table id="indexlist"${isDescribed ? "" : ' class="undescribed"'}>\n${head}${rule}${rows}${rule}</table>\n`;
}

async function list(entries: readonly Entry[], pause: Pause): Promise<string> {
  const rows = await rowsOf(entries, pause, ({ href, name }) => `<li>${link(href, showText(name))}</li>\n`);
  return `<ul id="indexnames">\n${rows}</ul>\n`;
}

export const showEntries = (entries: readonly Entry[], view: View, pause: Pause): Promise<string> =>
  view.isFancy ? (view.isTable ? table : preformatted)(entries, view, pause) : list(entries, pause);
