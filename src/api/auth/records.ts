import { decodeText, splitLines } from "../../config/syntax.js";
import { trim } from "../../http/bytes.js";

/** The "name:value" lines of a password or group file. As in httpd, a backslash continues a line. */
export function* readRecords(content: Uint8Array): Generator<[name: string, value: string]> {
  for (const written of splitLines(decodeText(content).replace(/\\\r?\n/g, ""))) {
    // Files joined by `cat` keep their byte-order marks.
    const line = trim(written.replace(/^\xef\xbb\xbf/, ""));
    if (line === "" || line.startsWith("#")) continue;
    const [, name = "", value = ""] = /^([^:]*):*(.*)$/s.exec(line) ?? [];
    yield [name, value];
  }
}
