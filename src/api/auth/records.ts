/** The "name:value" lines of a password or group file. */
import { decodeText } from "../../config/syntax.js";
import { trim } from "../../http/bytes.js";
import { noteProgress } from "../../system/heartbeat.js";
import { LineTable } from "../line-table.js";

type NamedValue = [name: string, value: string];

/** Every line then ends in LF. As in httpd, a backslash continues a line. A last Ctrl-Z is DOS's end of file. */
const textOf = (content: Uint8Array): string =>
  decodeText(content)
    .replace(/\\\r?\n/g, "")
    .replace(/\x1a$/, "")
    .replace(/\r(?!\n)/g, "\n");

function recordOf(written: string): NamedValue | undefined {
  // Files joined by `cat` keep their byte-order marks.
  const line = trim(written.startsWith("\xef\xbb\xbf") ? written.slice(3) : written);
  if (line === "" || line.startsWith("#")) return undefined;
  const colon = line.indexOf(":");
  if (colon < 0) return [line, ""];
  let start = colon;
  while (line[start] === ":") start++;
  return [line.slice(0, colon), line.slice(start)];
}

export function* readRecords(content: Uint8Array): Generator<NamedValue> {
  for (const line of textOf(content).split("\n")) {
    const record = recordOf(line);
    if (record) yield record;
    noteProgress();
  }
}

/** Gives the value of a name's first line. */
export function indexRecords(content: Uint8Array): (name: string) => string | undefined {
  const table = new LineTable(textOf(content), (line) => recordOf(line)?.[0]);
  return (name) => recordOf(table.find(name) ?? "")?.[1];
}
