/** The parts that every layout of a listing has. */

import type { Pause } from "../../api/costly-work.js";
import { formatTime } from "../../api/index.js";
import { escapeHtml } from "../../http/bytes.js";
import { ENTRIES_PER_TURN, type Entry } from "./entries.js";
import { BLANK_ICON, findLabel } from "./labels.js";
import type { Column } from "./settings.js";
import { showText } from "./text.js";
import type { View } from "./view.js";

export const emptyTag = ({ flags }: View, content: string): string => `<${content}${flags.has("XHTML") ? " /" : ""}>`;

export const link = (href: string, html: string): string =>
  `<a href="${escapeHtml(href.replaceAll("'", "%27"))}">${html}</a>`;

function image(view: View, url: string | undefined, alt: string): string | undefined {
  if (url === undefined) return undefined;
  const { IconWidth, IconHeight } = view.settings.options.values;
  const size = (IconWidth ? ` width="${IconWidth}"` : "") + (IconHeight ? ` height="${IconHeight}"` : "");
  return emptyTag(view, `img src="${escapeHtml(url)}" alt="${showText(alt)}"${size}`);
}

export const blankIcon = (view: View, alt: string): string | undefined =>
  image(view, findLabel(view.settings.icons, { path: BLANK_ICON }), alt);

export function iconCell({ icon, alt = "   ", href }: Entry, view: View, withoutIcon = ""): string {
  const html = image(view, icon ?? view.settings.defaultIcon, `[${alt}]`) ?? withoutIcon;
  return view.flags.has("IconsAreLinks") ? link(href, html) : html;
}

export function dateCell({ modifiedMicros }: Entry, { settings }: View): string {
  const format = settings.options.values.UseOldDateFormat ? "%d-%b-%Y %H:%M" : "%Y-%m-%d %H:%M";
  return modifiedMicros === undefined ? "" : formatTime(format, modifiedMicros / 1000);
}

export const sortedBy =
  (column: Column, title: string) =>
  (view: View): string => {
    if (view.flags.has("SuppressColumnSorting") || view.flags.has("IgnoreClient")) return title;
    return link(`?C=${column};O=${column === view.column && !view.isDescending ? "D" : "A"}${view.kept}`, title);
  };

export async function rowsOf(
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
