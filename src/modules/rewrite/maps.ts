/** RewriteMap. */

import { type Arguments, decodeText, FileParser, isTooLarge, splitWords } from "../../api/index.js";
import { LineTable } from "../../api/line-table.js";
import { lowerCase, upperCase } from "../../http/bytes.js";
import { escapePath, percentDecode } from "../../http/uri.js";
import { dbdMap, dbmMap } from "./database-maps.js";
import { refuse } from "./engine.js";
import { MapProgram } from "./program.js";
import type { RewriteMap } from "./run.js";

const FUNCTIONS = new Map<string, RewriteMap>([
  ["tolower", lowerCase],
  ["toupper", upperCase],
  ["escape", escapePath],
  ["unescape", (key) => percentDecode(key).replace(/\0.*/s, "")],
]);

const ENTRY = /^(?!#)([^ \t-\r]+)[ \t-\r]+([^ \t-\r]+)/;

const tables = new FileParser((content) => new LineTable(decodeText(content), (line) => ENTRY.exec(line)?.[1]));

function textMap(args: Arguments, written: string): RewriteMap {
  const path = args.resolve(written);
  args.expect(path, "file");
  return (key, request) => {
    const table = request.files.load(path, tables);
    if (typeof table !== "string") return ENTRY.exec(table.parsed.find(key) ?? "")?.[2];
    const cause = `AH00661: the RewriteMap file ${path} cannot be read (${table})`;
    // httpd would find its entries, which may be a list of who is kept out.
    if (isTooLarge(table)) refuse(request, 500, cause);
    request.log("error", "rewrite", cause);
    return undefined;
  };
}

const randomMap =
  (choicesOf: RewriteMap): RewriteMap =>
  async (key, request) => {
    const choices = (await choicesOf(key, request))?.split("|") ?? [];
    return choices[choices.length > 1 ? Math.floor(request.inputs.random() * choices.length) : 0];
  };

function programMap(args: Arguments, commandLine: string): RewriteMap {
  const [written = args.fail("prg: names no program"), ...words] = splitWords(commandLine);
  const [user, group] = args.countLeft() > 0 ? args.word().split(":") : [];
  const file = args.resolve(written);
  args.expect(file, "file");
  const program = new MapProgram([file, ...words]);
  const command = user ? { words: [file, ...words], user, group: group || undefined } : undefined;
  const lookUp: RewriteMap = async (key, request) => {
    request.inputs.forbidCaching("it depends on a RewriteMap program");
    // A second line would be taken for the next question.
    if (key.includes("\n")) return undefined;
    const answer = await program.ask(
      key,
      command && request.exchange.engine.policy.mapSockets?.[JSON.stringify(command)],
    );
    // The map may be a list of who is kept out, so its failure must not read as "no entry".
    if (answer instanceof Error) refuse(request, 500, `the RewriteMap program ${file} failed: ${answer.message}`);
    return lowerCase(answer) === "null" ? undefined : answer;
  };
  return Object.assign(lookUp, { command });
}

export function readMap(args: Arguments): RewriteMap {
  const written = args.word();
  const [, type = "txt", dbmType = "default", source = written] =
    /^(txt|rnd|int|prg|dbm|dbd|fastdbd)(?:=(\w+))?:(.*)$/is.exec(written) ?? [];
  if (lowerCase(type) !== "prg" && args.countLeft() === 1)
    args.warn(`RewriteMap: "${args.word()}" has no effect; only a prg has a user`);
  switch (lowerCase(type)) {
    case "txt":
      return textMap(args, source);
    case "rnd":
      return randomMap(textMap(args, source));
    case "prg":
      return programMap(args, source);
    case "int":
      return FUNCTIONS.get(source) ?? args.fail(`"${source}" is none of ${[...FUNCTIONS.keys()].join(", ")}`);
    case "dbm":
      return dbmMap(args, source, dbmType);
    default:
      return dbdMap(args, source, lowerCase(type) === "fastdbd");
  }
}
