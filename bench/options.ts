import { parseArgs } from "node:util";
import type { Endurance } from "./endurance/endurance.js";
import { endurances } from "./endurance/index.js";
import { UsageError } from "./errors.js";
import { WARM_UP_RULE } from "./measure.js";
import type { Scenario } from "./scenario.js";
import { defaultScenarios, scenarios } from "./scenarios.js";
import { servers } from "./servers/index.js";
import type { Server } from "./servers/server.js";

const ROUNDS = { standard: 3, most: 100 };
const SECONDS = { standard: 4, most: 600 };
const MAX_SCALE = 100;

export interface Options {
  readonly help: boolean;
  readonly scenarios: readonly Scenario[];
  readonly servers: readonly Server[];
  readonly rounds: number;
  readonly seconds: number;
  /** If there are any, they run in place of the scenarios. */
  readonly endurances: readonly Endurance[];
  readonly scale: number;
}

export const usage = `Usage: npm run bench -- [options]
       npm run bench -- --endurance [names] [--scale F]

Compares Pinion with nginx and httpd on loopback, each server on one core and the load on another.

Options:
  --scenario a,b  scenarios to run, or "all" (default: ${namesOf(defaultScenarios)})
  --server a,b    any of ${namesOf(servers)} (default: all)
  --rounds N      times that each server is started and measured (default: ${ROUNDS.standard})
  --seconds N     length of a measurement, after ${WARM_UP_RULE} (default: ${SECONDS.standard})
  --endurance     put Pinion alone through the endurance runs that are named (default: all)
  --scale F       multiplies their connections, restarts, requests, sizes and times (default: 1)
  --help          show this text

Scenarios:
${describe(scenarios)}

Endurance runs:
${describe(endurances)}

Exits with 1 if a server fails to start, returns wrong bytes or fails a request, and with 2 on a bad option.
A missed target is reported, and leaves the status 0.`;

export function parseOptions(args: string[]): Options {
  const { values: flags, positionals: names } = readFlags(args);
  checkMode(flags, names);
  return {
    help: flags.help ?? false,
    scenarios: flags.scenario ? choose("scenario", flags.scenario, scenarios) : defaultScenarios,
    servers: choose("server", flags.server, servers),
    rounds: count("rounds", flags.rounds, ROUNDS),
    seconds: count("seconds", flags.seconds, SECONDS),
    endurances: flags.endurance ? choose("endurance run", names.length > 0 ? names : undefined, endurances) : [],
    scale: scale(flags.scale),
  };
}

function checkMode(flags: ReturnType<typeof readFlags>["values"], names: readonly string[]): void {
  if (flags.endurance) {
    const stray = (["scenario", "server", "rounds", "seconds"] as const).find((flag) => flags[flag] !== undefined);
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
    endurance: { type: "boolean" },
    scale: { type: "string" },
    help: { type: "boolean", short: "h" },
  } as const;
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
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

function count(flag: string, text: string | undefined, { standard, most }: typeof ROUNDS): number {
  if (text === undefined) return standard;
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > most) {
    throw new UsageError(`--${flag} takes a whole number from 1 to ${most}, not "${text}"`);
  }
  return Number(text);
}

function namesOf(all: readonly { name: string }[]): string {
  return all.map(({ name }) => name).join(", ");
}
