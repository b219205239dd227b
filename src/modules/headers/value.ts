/** A header's value: text with % formats, or a string expression. */
import { loadavg } from "node:os";
import { type Arguments, compileTemplate, findVariable, type Request } from "../../api/index.js";

type Value = (request: Request) => string;

const ESCAPES: Record<string, string> = { "\\\\": "\\", "\\r": "\r", "\\n": "\n", "\\t": "\t" };
const PIECES = /%(?:\{([^}]*)\}?)?(.?)|[^%]+/gs;

/** A line break would end the header. */
const oneLine = (value: string | undefined): string => value?.replace(/[\r\n]/g, " ") ?? "(null)";

// biome-ignore lint/style/noRestrictedGlobals: reading the start through nowMs() has made the plan uncacheable.
const microsSince = (startMs: number): number => (Date.now() - startMs) * 1000;

function load(request: Request): string {
  request.inputs.forbidCaching("it shows the machine's load");
  const averages = loadavg().map((average) => average.toFixed(2));
  return `l=${averages.join("/")}`;
}

const FORMATS: Record<string, (request: Request, argument: string) => string> = {
  t: ({ inputs }) => `t=${inputs.nowMs() * 1000}`,
  D: ({ inputs }) => `D=${microsSince(inputs.nowMs())}`,
  l: load,
  e: (request, name) => oneLine(request.env.get(name)),
  s: (request, name) => oneLine(findVariable(name)?.read(request) || undefined),
};

function compilePiece(args: Arguments, [text, argument, letter]: RegExpMatchArray): Value {
  if (text === "%" || text === "%%") return () => "%";
  if (letter === undefined) {
    const literal = text.replace(/\\[\\rnt]/g, (sequence) => ESCAPES[sequence] ?? sequence);
    return () => literal;
  }
  if (letter === "i" || letter === "b")
    args.fail(`%${letter} is not supported; mod_status shows how busy the server is`);
  const format = FORMATS[letter] ?? args.fail(`"${text}" is not a format; write %% for a percent sign`);
  return (request) => format(request, argument ?? "");
}

export function compileValue(args: Arguments, source: string): Value {
  if (source.startsWith("expr=")) return compileTemplate(source.slice("expr=".length), { place: args.place });
  const pieces = [...source.matchAll(PIECES)].map((piece) => compilePiece(args, piece));
  return (request) => pieces.map((piece) => piece(request)).join("");
}
