/** The page for a client that names no point. Its markup is httpd's, which maps' comments are written to fit. */
import type { Request } from "../../api/index.js";
import { escapeHtml } from "../../http/bytes.js";
import { escapePath } from "../../http/uri.js";
import { type Area, type Line, MapFault, syntaxFault } from "./map-file.js";
import { resolve, statusOf } from "./urls.js";

const DOCTYPE = '<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01//EN" "http://www.w3.org/TR/html4/strict.dtd">';

interface Style {
  readonly blank: string;
  comment(html: string): string;
  item(link: string, isDefault: boolean): string;
}

const shownComment = (html: string): string => html && `${html}\n`;
const ownLine = (link: string, isDefault: boolean): string =>
  `<pre>${(isDefault ? "(Default)" : "").padEnd(10)}${link}</pre>\n`;

export const STYLES = new Map<string, Style>([
  ["formatted", { blank: "\n", comment: () => "\n", item: ownLine }],
  ["semiformatted", { blank: "<br />\n", comment: shownComment, item: ownLine }],
  ["unformatted", { blank: "\n", comment: shownComment, item: (link) => link }],
]);

function item(request: Request, { name, value, label }: Area, base: string, style: Style): string {
  const isDefault = name === "default";
  const shown = isDefault ? resolve(request, value) : value;
  const url = resolve(request, shown, base);
  if (statusOf(url) !== undefined) return "";
  return style.item(`<a href="${escapePath(url)}">${escapeHtml(label ?? shown)}</a>`, isDefault);
}

function* itemsOf(request: Request, lines: readonly Line[], firstBase: string, style: Style): Generator<string> {
  let base = firstBase;
  for (const line of lines) {
    if (line.kind === "fault") throw syntaxFault(line.number);
    if (line.kind === "area") yield item(request, line, base, style);
    else if (line.kind === "blank") yield style.blank;
    else if (line.kind === "comment") yield style.comment(line.value);
    else base = resolve(request, line.value);
  }
}

/** `styleName` is in lower case. As in httpd, one that is not known gives an empty menu. */
export function menuPage(request: Request, lines: readonly Line[], base: string, styleName: string): string {
  const title = `Menu for ${escapeHtml(request.uri)}`;
  const style = STYLES.get(styleName);
  let html = `${DOCTYPE}\n<html><head>\n<title>${title}</title>\n</head><body>\n`;
  if (styleName === "formatted") html += `<h1>${title}</h1>\n<hr />\n\n`;
  try {
    for (const piece of style ? itemsOf(request, lines, base, style) : []) html += piece;
  } catch (error) {
    if (!(error instanceof MapFault)) throw error;
    request.log("error", "imagemap", `${error.message}, in ${request.filename}`);
    html += "\n\n[an internal server error occured]\n";
  }
  return `${html}\n\n</body>\n</html>\n`;
}
