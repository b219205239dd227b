/** Names and numbers as a listing shows them. */
import { isUtf8 } from "node:buffer";
import { escapeHtml, isAscii, toBuffer, toText } from "../../http/bytes.js";

/** Writes UTF-8 as character references, which read the same whatever charset the page declares. */
export function portable(html: string): string {
  if (isAscii(html) || !isUtf8(toBuffer(html))) return html;
  return toText(html).replace(/[^\0-\x7f]/gu, (char) => `&#${char.codePointAt(0)};`);
}

export const showText = (bytes: string): string => portable(escapeHtml(bytes));

/** Cuts HTML to a number of characters, if one is given. Every tag stays, so that what is opened is closed. */
export function shorten(html: string, width: string | undefined): string {
  if (!width) return html;
  const pieces = html.match(/<[^>]*>|&#?\w+;|./gs) ?? [];
  const isTag = (piece: string): boolean => piece.startsWith("<");
  if (pieces.filter((piece) => !isTag(piece)).length <= Number(width)) return html;
  let room = Number(width) - 1;
  return `${pieces.filter((piece) => isTag(piece) || room-- > 0).join("")}&#8230;`;
}

export function showSize(bytes: number): string {
  let size = bytes;
  let unit = 0;
  for (; size >= 973; unit++) size /= 1024;
  return unit === 0 ? String(size) : size.toFixed(size < 9.95 ? 1 : 0) + "KMGTPE".charAt(unit - 1);
}
