const LENGTH_LINE = /(?<=\n)content-length:[ \t]*(\d+)[ \t]*\r\n/gi;

/** ProxyBadHeader: what a line without a colon means in a head. */
export type BadHeaders = "IsError" | "Ignore" | "StartBody";

/** These take the line feed before the line. A server may repeat its status line, which httpd always overlooks. */
const REPEATED_STATUS_LINE = /\nHTTP\/\d\.\d \d{3}[^:\n]*(?=\n)/g;
const NO_FIELD = /\n(?!\r\n)[^:\n]+(?=\n)/g;

/** Where the first whole line begins, after the first, that is blank or no part of a head. Otherwise -1. */
export function startOfBody(text: string): number {
  const found = /(?<=[^\r\n]\r?\n)(?![ \t]|HTTP\/\d\.\d \d{3})[^:\n]*\n/.exec(text);
  return found ? found.index : -1;
}

/**
 * Mends what httpd tolerates in an upstream's head and llhttp does not: a blank line before it, bare line feeds,
 * folded lines, and a Content-Length that is said again. Lengths that disagree are left for the parser to refuse.
 */
export function tidyHead(text: string, badHeaders?: BadHeaders): string {
  let known: string | undefined;
  return text
    .replace(/^\r?\n/, "")
    .replace(/\r?\n[ \t]+/g, " ")
    .replace(/(?<!\r)\n/g, "\r\n")
    .replace(badHeaders === "Ignore" ? NO_FIELD : REPEATED_STATUS_LINE, "")
    .replace(LENGTH_LINE, (line, length: string) => {
      if (length === known) return "";
      known = length;
      return line;
    });
}

/** Whether these first bytes could be those of a response. */
export const mayBeHttp = (start: string): boolean => "HTTP/".startsWith(start.replace(/^\r?\n?/, "").slice(0, 5));
