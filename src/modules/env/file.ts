import { ConfigError, decodeText, splitLines, splitWords } from "../../api/index.js";
import { trim } from "../../http/bytes.js";

const QUOTED = /^(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')/;

function unquote(written: string, place: string): string {
  const value = trim(written);
  if (!/^["']/.test(value)) return written;
  const quoted = QUOTED.exec(value)?.[0];
  if (quoted === undefined) throw new ConfigError(`${place}: the value lacks its closing quote`);
  if (quoted !== value) throw new ConfigError(`${place}: text follows the value's closing quote`);
  return splitWords(quoted)[0] ?? "";
}

/** Reads the file of SetEnvFromFile. */
export function readVariables(content: Uint8Array, path: string): Map<string, string> {
  const values = new Map<string, string>();
  let continued = "";
  for (const [index, piece] of [...splitLines(decodeText(content)), ""].entries()) {
    if (piece.endsWith("\\")) {
      continued += piece.slice(0, -1);
      continue;
    }
    const line = trim(continued + piece);
    continued = "";
    if (line === "" || line.startsWith("#")) continue;
    const [name = "", ...rest] = line.split("=");
    const place = `${path}:${index + 1}`;
    if (name === "") throw new ConfigError(`${place}: the variable has no name`);
    values.set(name, unquote(rest.join("="), place));
  }
  return values;
}
