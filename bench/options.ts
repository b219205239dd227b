import { parseArgs } from "node:util";
import type { Endurance } from "./endurance/endurance.js";
import { endurances } from "./endurance/index.js";
import { UsageError } from "./errors.js";
import { OUTPUT_KINDS, type Outputs } from "./results/files.js";
import { TURN_SECONDS, WARM_UP } from "./round.js";
import type { Scenario } from "./scenario.js";
import { defaultScenarios, scenarios } from "./scenarios.js";
import { servers } from "./servers/index.js";
import type { Server } from "./servers/server.js";

const ROUNDS = { standard: 3, least: 1, most: 100 };
const SECONDS = { standard: 4, least: 1, most: 600 };
const WARM_UP_SECONDS = { standard: WARM_UP.maxSeconds, least: 0, most: 600 };
const MAX_SCALE = 100;

export interface Options {
  readonly help: boolean;
  readonly scenarios: readonly Scenario[];
  readonly servers: readonly Server[];
  readonly rounds: number;
  readonly seconds: number;
  readonly maxWarmUpSeconds: number;
  /** If there are any, they run in place of the scenarios. */
  readonly endurances: readonly Endurance[];
  readonly scale: number;
  readonly outputs: Outputs;
  /** A saved run to show, in place of measuring. */
  readonly from: string | undefined;
}

export const usage = `Usage: pinion bench [options]
       pinion bench --from FILE [--html FILE] [--svg FILE]
       pinion bench --endurance [names] [--scale F]

Compares Pinion with the installed servers on loopback, each server on one core and the load on another.

Options:
  --scenario a,b  scenarios to run, or "all" (default: ${namesOf(defaultScenarios)})
  --server a,b    any of ${namesOf(servers)} (default: those installed)
  --rounds N      times that each server is started and measured (default: ${ROUNDS.standard})
  --seconds N     length of a measurement, which the servers take in turns of ${TURN_SECONDS} s (default: ${SECONDS.standard})
  --warm-up N     most seconds of load before it, ending early after ${WARM_UP.requests} requests (default: ${WARM_UP_SECONDS.standard})
  --json FILE     save the machine, the method and every sample
  --html FILE     write a self-contained report with charts
  --svg FILE      write a chart of Pinion's ratio to its peer in each scenario
  --from FILE     show a run that --json saved, and measure nothing
  --endurance     put Pinion alone through the endurance runs that are named (default: all)
  --scale F       multiplies their connections, restarts, requests, sizes and times (default: 1)
  --help          show this text

Scenarios:
${describe(scenarios)}

Endurance runs:
${describe(endurances)}

Exits with 1 if a server fails to start, returns wrong bytes or fails a request, and with 2 on a bad option.`;

export function parseOptions(args: string[]): Options {
  const { values: flags, positionals: names } = readFlags(args);
  checkMode(flags, names);
  return {
    help: flags.help ?? false,
    scenarios: flags.scenario ? choose("scenario", flags.scenario, scenarios) : defaultScenarios,
    servers: choose("server", flags.server, servers),
    rounds: count("rounds", flags.rounds, ROUNDS),
    seconds: count("seconds", flags.seconds, SECONDS),
    maxWarmUpSeconds: count("warm-up", flags["warm-up"], WARM_UP_SECONDS),
    endurances: flags.endurance ? choose("endurance run", names.length > 0 ? names : undefined, endurances) : [],
    scale: scale(flags.scale),
    outputs: { json: flags.json, html: flags.html, svg: flags.svg },
    from: flags.from,
  };
}

function checkMode(flags: ReturnType<typeof readFlags>["values"], names: readonly string[]): void {
  const measuring = ["scenario", "server", "rounds", "seconds", "warm-up"] as const;
  const unnamed = ([...OUTPUT_KINDS, "from"] as const).find((flag) => flags[flag] === "");
  if (unnamed) throw new UsageError(`--${unnamed} needs a file's name`);
  const unused = flags.from && measuring.find((flag) => flags[flag] !== undefined);
  if (unused) throw new UsageError(`--${unused} does not apply to --from`);
  if (flags.endurance) {
    const stray = ([...measuring, ...OUTPUT_KINDS, "from"] as const).find((flag) => flags[flag] !== undefined);
    if (stray) throw new UsageError(`--${stray} does not apply to --endurance`);
  } else if (flags.scale !== undefined) throw new UsageError("--scale applies only to --endurance");
  else if (names.length > 0) throw new UsageError(`"${names[0]}" needs --scenario or --endurance before it`);
}

function scale(text = "1"): number {
  if (Number(text) > 0 && Number(text) <= MAX_SCALE) return Number(text);
  throw new UsageError(`--scale takes a number above 0 and up to ${MAX_SCALE}, not "${text}"`);
}

function describe(all: readonly { name: string; description: string }[]): string {
  return all.map(({ name, description }) => `  ${name.padEnd(14)}  ${description}`).join("\n");
}

function readFlags(args: string[]) {
  const options = {
    scenario: { type: "string", multiple: true },
    server: { type: "string", multiple: true },
    rounds: { type: "string" },
    seconds: { type: "string" },
    "warm-up": { type: "string" },
    endurance: { type: "boolean" },
    scale: { type: "string" },
    json: { type: "string" },
    html: { type: "string" },
    svg: { type: "string" },
    from: { type: "string" },
    help: { type: "boolean", short: "h" },
  } as const;
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw error instanceof TypeError
      ? new UsageError(error.message.replace(/\. To specify a positional.*/s, ""))
      : error;
  }
}

function choose<T extends { name: string }>(flag: string, lists: string[] | undefined, all: readonly T[]) {
  if (lists === undefined) return all;
  const given = lists.flatMap((list) => list.split(",")).map((name) => name.trim());
  const names = new Set(given.flatMap((name) => (name === "all" ? all.map((each) => each.name) : [name])));
  return [...names].map((name) => {
    const chosen = all.find((candidate) => candidate.name === name);
    if (!chosen) throw new UsageError(`unknown ${flag} "${name}"; choose from ${namesOf(all)}, or all`);
    return chosen;
  });
}

function count(flag: string, text: string | undefined, { standard, least, most }: typeof ROUNDS): number {
  if (text === undefined) return standard;
  if (!/^\d+$/.test(text) || Number(text) < least || Number(text) > most) {
    throw new UsageError(`--${flag} takes a whole number from ${least} to ${most}, not "${text}"`);
  }
  return Number(text);
}

function namesOf(all: readonly { name: string }[]): string {
  return all.map(({ name }) => name).join(", ");
}
