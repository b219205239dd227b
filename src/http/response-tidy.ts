const LENGTH_LINE = /(?<=\n)content-length:[ \t]*(\d+)[ \t]*\r\n/gi;

/**
 * Mends what httpd tolerates in an upstream's head and llhttp does not: a blank line before it, bare line feeds,
 * folded lines, and a Content-Length that is said again. Lengths that disagree are left for the parser to refuse.
 */
export function tidyHead(text: string): string {
  let known: string | undefined;
  return text
    .replace(/^\r?\n/, "")
    .replace(/\r?\n[ \t]+/g, " ")
    .replace(/(?<!\r)\n/g, "\r\n")
    .replace(LENGTH_LINE, (line, length: string) => {
      if (length === known) return "";
      known = length;
      return line;
    });
}

/** Whether these first bytes could be those of a response. */
export const mayBeHttp = (start: string): boolean => "HTTP/".startsWith(start.replace(/^\r?\n?/, "").slice(0, 5));
