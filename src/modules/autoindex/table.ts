/** The entries as HTML. The ids and classes are httpd's, so that style sheets written for it apply. */

import type { Pause } from "../../api/costly-work.js";
import { formatTime } from "../../api/index.js";
import { escapeHtml, lowerCase } from "../../http/bytes.js";
import { ENTRIES_PER_TURN, type Entry } from "./entries.js";
import { BLANK_ICON, findLabel } from "./labels.js";
import type { Flag } from "./options.js";
import type { Column } from "./settings.js";
import { portable, shorten, showSize, showText } from "./text.js";
import type { View } from "./view.js";

interface TableColumn {
  readonly name: string;
  readonly hiddenBy?: Flag;
  heading(view: View): string;
  cell(entry: Entry, view: View): string;
}

export const emptyTag = ({ flags }: View, content: string): string => `<${content}${flags.has("XHTML") ? " /" : ""}>`;

const link = (href: string, html: string): string => `<a href="${escapeHtml(href.replaceAll("'", "%27"))}">${html}</a>`;

function image(view: View, url: string | undefined, alt = "   "): string {
  if (url === undefined) return "";
  const { IconWidth, IconHeight } = view.settings.options.values;
  const size = IconWidth && IconHeight ? ` width="${IconWidth}" height="${IconHeight}"` : "";
  return emptyTag(view, `img src="${escapeHtml(url)}" alt="[${showText(alt)}]"${size}`);
}

function iconCell({ icon, alt, href }: Entry, view: View): string {
  const html = image(view, icon ?? view.settings.defaultIcon, alt);
  return view.flags.has("IconsAreLinks") ? link(href, html) : html;
}

function dateCell({ modifiedMicros }: Entry, { flags }: View): string {
  const format = flags.has("UseOldDateFormat") ? "%d-%b-%Y %H:%M" : "%Y-%m-%d %H:%M";
  return modifiedMicros === undefined ? "" : formatTime(format, modifiedMicros / 1000);
}

const sortedBy =
  (column: Column, title: string) =>
  (view: View): string => {
    if (view.flags.has("SuppressColumnSorting") || view.flags.has("IgnoreClient")) return title;
    return link(`?C=${column};O=${column === view.column && !view.isDescending ? "D" : "A"}${view.kept}`, title);
  };

const COLUMNS: readonly TableColumn[] = [
  {
    name: "icon",
    hiddenBy: "SuppressIcon",
    heading: (view) => image(view, findLabel(view.settings.icons, { path: BLANK_ICON }), "ICO"),
    cell: iconCell,
  },
  {
    name: "name",
    heading: sortedBy("N", "Name"),
    cell: ({ href, name }, { settings }) => link(href, shorten(showText(name), settings.options.values.NameWidth)),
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
    cell: ({ description = "" }, { settings }) =>
      shorten(portable(description), settings.options.values.DescriptionWidth),
  },
];

function rowClass({ alt }: Entry, index: number, { flags }: View): string {
  const parity = index % 2 === 0 ? "even" : "odd";
  return flags.has("AddAltClass") && alt ? `${parity}-${escapeHtml(lowerCase(alt))}` : parity;
}

async function rowsOf(
  entries: readonly Entry[],
  pause: Pause,
  show: (entry: Entry, at: number) => string,
): Promise<string> {
  let html = "";
  for (let from = 0; from < entries.length; from += ENTRIES_PER_TURN) {
    if (from > 0) await pause();
    html += entries
      .slice(from, from + ENTRIES_PER_TURN)
      .map((entry, at) => show(entry, from + at))
      .join("");
  }
  return html;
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
  view.isFancy ? table(entries, view, pause) : list(entries, pause);
