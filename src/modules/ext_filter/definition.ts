/** The arguments of ExtFilterDefine. */

import { type Arguments, type Origin, Stage } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";

export interface Definition {
  readonly origin: Origin;
  readonly name: string;
  readonly file: string;
  readonly args: readonly string[];
  readonly isInput: boolean;
  readonly stage: number;
  readonly preservesLength: boolean;
  readonly inType: string | undefined;
  readonly outType: string | undefined;
  readonly enablingVariable: string | undefined;
  readonly disablingVariable: string | undefined;
}

/** A quote may open in the middle of a word, as in cmd="a b", so the usual splitting does not serve. */
const PARAMETER = /cmd="(?:\\.|[^"\\])*"|[^ \t]+/gis;
const COMMAND_WORD = /"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|((?:\\.|[^ \t])+)/gs;
const KEYS = ["cmd", "mode", "intype", "outtype", "ftype", "enableenv", "disableenv"];

function splitCommand(args: Arguments, written: string): string[] {
  if (!written.startsWith('"')) return [written];
  if (!/^".*"$/s.test(written)) args.fail("the command's closing quote is missing");
  return [...written.slice(1, -1).matchAll(COMMAND_WORD)].map(([, double, single, bare]) =>
    (double ?? single ?? bare ?? "").replace(/\\(.)/gs, "$1"),
  );
}

function readParameters(args: Arguments): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const word of args.raw().match(PARAMETER) ?? []) {
    const [, key = word, value] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    const isKnown = value === undefined ? lowerCase(key) === "preservescontentlength" : KEYS.includes(lowerCase(key));
    if (!isKnown) args.fail(`"${word}" is not understood`);
    parameters.set(lowerCase(key), value ?? "");
  }
  return parameters;
}

export function readDefinition(args: Arguments): Definition {
  const name = args.word();
  const parameters = readParameters(args);
  const [file, ...words] = splitCommand(args, parameters.get("cmd") ?? "");
  const mode = lowerCase(parameters.get("mode") ?? "output");
  // Stages are numbered as httpd's filter types are.
  const stage = parameters.get("ftype") ?? String(Stage.CONTENT);
  if (mode !== "input" && mode !== "output") args.fail(`the mode "${mode}" is neither input nor output`);
  if (!/^\d+$/.test(stage)) args.warn(`ExtFilterDefine: the ftype "${stage}" is not a whole number`);
  if (!file) args.warn(`ExtFilterDefine: without cmd=, the filter ${name} fails wherever it is used`);
  return {
    origin: args.origin,
    name,
    file: file ? args.resolve(file) : "",
    args: words,
    isInput: mode === "input",
    stage: Number.parseInt(stage, 10) || 0,
    preservesLength: parameters.has("preservescontentlength"),
    inType: parameters.get("intype"),
    outType: parameters.get("outtype"),
    enablingVariable: parameters.get("enableenv"),
    disablingVariable: parameters.get("disableenv"),
  };
}
