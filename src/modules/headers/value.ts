/** A header's value: text with % formats, or a string expression. */
import { loadavg } from "node:os";
import { type Arguments, compileTemplate, findVariable, type Request, type Scoreboard } from "../../api/index.js";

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

/** Every child is asked for a scoreboard, so one serves for a second. */
let latest: { readonly second: number; readonly scoreboard: Scoreboard } | undefined;

/** Whether a value in this line may hold %i or %b, which need `fetchScoreboard` to have run. */
export const showsSlots = (line: string): boolean =>
  [...line.matchAll(PIECES)].some(([, , letter]) => letter === "i" || letter === "b");

export async function fetchScoreboard(request: Request): Promise<void> {
  const second = request.inputs.nowSecond();
  if (latest?.second !== second && !request.exchange.steps) latest = { second, scoreboard: await request.scoreboard() };
}

/** Slots stand for httpd's worker threads. */
function percentOfSlots(kind: "idle" | "busy"): number {
  const slots = { idle: 0, busy: 0 };
  for (const { report, state } of latest?.scoreboard.children ?? []) {
    slots.busy += report?.busySlots ?? 0;
    if (report && state === "serving") slots.idle += Math.max(0, report.slots - report.busySlots);
  }
  return Math.floor((100 * slots[kind]) / Math.max(1, slots.idle + slots.busy));
}

const FORMATS: Record<string, (request: Request, argument: string) => string> = {
  t: ({ inputs }) => `t=${inputs.nowMs() * 1000}`,
  D: ({ inputs }) => `D=${microsSince(inputs.nowMs())}`,
  l: load,
  i: () => `i=${percentOfSlots("idle")}`,
  b: () => `b=${percentOfSlots("busy")}`,
  e: (request, name) => oneLine(request.env.get(name)),
  s: (request, name) => oneLine(findVariable(name)?.read(request) || undefined),
};

function compilePiece(args: Arguments, [text, argument, letter]: RegExpMatchArray): Value {
  if (text === "%" || text === "%%") return () => "%";
  if (letter === undefined) {
    const literal = text.replace(/\\[\\rnt]/g, (sequence) => ESCAPES[sequence] ?? sequence);
    return () => literal;
  }
  const format = FORMATS[letter] ?? args.fail(`"${text}" is not a format; write %% for a percent sign`);
  return (request) => format(request, argument ?? "");
}

export function compileValue(args: Arguments, source: string): Value {
  if (source.startsWith("expr=")) return compileTemplate(source.slice("expr=".length), { place: args.place });
  const pieces = [...source.matchAll(PIECES)].map((piece) => compilePiece(args, piece));
  return (request) => pieces.map((piece) => piece(request)).join("");
}
