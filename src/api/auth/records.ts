/** The "name:value" lines of a password or group file. */
import { decodeText } from "../../config/text.js";
import { trim } from "../../http/bytes.js";
import { noteProgress } from "../../system/heartbeat.js";
import { LineTable } from "../line-table.js";

type NamedValue = [name: string, value: string];

/** As in httpd, a backslash continues a line. */
const textOf = (content: Uint8Array): string => decodeText(content).replaceAll("\\\n", "");

function recordOf(written: string): NamedValue | undefined {
  const line = trim(written);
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
