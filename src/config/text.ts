/** Reads a file that somebody typed, whatever editor saved it. Every such file goes through here. */
import { asBuffer, fromText } from "../http/bytes.js";

/** The first two characters of UTF-16 without a byte-order mark are ASCII, so every other byte is 0. */
const UTF16_LITTLE = /^(?:\xff\xfe|[^\0]\0(?:[^\0]\0|$))/;
const UTF16_BIG = /^(?:\xfe\xff|\0[^\0](?:\0[^\0]|$))/;

function decodeCharacters(bytes: Buffer): string {
  const start = bytes.toString("latin1", 0, 4);
  const isBig = UTF16_BIG.test(start);
  if (!isBig && !UTF16_LITTLE.test(start)) return bytes.toString("latin1");
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return fromText((isBig ? units.swap16() : units).toString("utf16le"));
}

const withLineFeeds = (text: string): string =>
  text.replace(/\r+\n?/g, (end) => (end.endsWith("\n") ? "\n" : "\n".repeat(end.length)));

/**
 * Gives a byte string whose lines end in LF, without byte-order marks; UTF-16 becomes UTF-8. As in httpd, a NUL ends
 * what counts of its line. `isVerbatim` is for a file that may hold content to send, whose bytes must stay.
 */
export function decodeText(content: Uint8Array, { isVerbatim = false } = {}): string {
  // A last Ctrl-Z is DOS's end of file.
  const text = decodeCharacters(asBuffer(content)).replace(/^(?:\xef\xbb\xbf)+|\x1a$/g, "");
  if (isVerbatim && text.includes("\n")) return text;
  return (
    withLineFeeds(text)
      // Files joined by `cat` keep their byte-order marks.
      .replace(/^(?:\xef\xbb\xbf)+/gm, "")
      // The space keeps a backslash before it from continuing the line.
      .replace(/\0[^\n]*/g, " ")
  );
}

export const splitLines = (text: string): string[] => withLineFeeds(text).split("\n");
