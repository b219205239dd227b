/** Names and numbers as a listing shows them. */
import { isUtf8 } from "node:buffer";
import { escapeHtml, isAscii, toBuffer, toText } from "../../http/bytes.js";

/** Writes UTF-8 as character references, which read the same whatever charset the page declares. */
export function portable(html: string): string {
  if (isAscii(html) || !isUtf8(toBuffer(html))) return html;
  return toText(html).replace(/[^\0-\x7f]/gu, (char) => `&#${char.codePointAt(0)};`);
}

export const showText = (bytes: string): string => portable(escapeHtml(bytes));

const piecesOf = (html: string): string[] => html.match(/<[^>]*>|&#?\w+;|./gs) ?? [];
const isTag = (piece: string): boolean => piece.startsWith("<");

/** How many characters HTML shows. */
export const widthOf = (html: string): number =>
  /[<&]/.test(html) ? piecesOf(html).filter((piece) => !isTag(piece)).length : html.length;

/** Cuts HTML to a number of characters, `mark` included. Every tag stays, so that what is opened is closed. */
export function shorten(html: string, width: number, mark: string): string {
  if (html.length <= width || widthOf(html) <= width) return html;
  let room = width - widthOf(mark);
  const kept = piecesOf(html).filter((piece) => isTag(piece) || room-- > 0);
  return kept.join("") + mark;
}

export function showSize(bytes: number): string {
  let size = bytes;
  let unit = 0;
  for (; size >= 973; unit++) size /= 1024;
  return unit === 0 ? String(size) : size.toFixed(size < 9.95 ? 1 : 0) + "KMGTPE".charAt(unit - 1);
}
