import { parseArgs } from "node:util";
import { UsageError } from "./errors.js";
import { WARM_UP_SECONDS } from "./measure.js";
import type { Scenario } from "./scenario.js";
import { scenarios } from "./scenarios.js";
import { servers } from "./servers/index.js";
import type { Server } from "./servers/server.js";

const ROUNDS = { standard: 3, most: 100 };
const SECONDS = { standard: 4, most: 600 };

export interface Options {
  readonly help: boolean;
  readonly scenarios: readonly Scenario[];
  readonly servers: readonly Server[];
  readonly rounds: number;
  readonly seconds: number;
}

export const usage = `Usage: npm run bench -- [options]

Compares Pinion with nginx and httpd on loopback, each server on one core and the load on another.

Options:
  --scenario a,b  scenarios to run (default: all)
  --server a,b    any of ${namesOf(servers)} (default: all)
  --rounds N      times that each server is started and measured (default: ${ROUNDS.standard})
  --seconds N     length of a measurement, after ${WARM_UP_SECONDS} s of warm-up (default: ${SECONDS.standard})
  --help          show this text

Scenarios:
${scenarios.map(({ name, description }) => `  ${name.padEnd(14)}  ${description}`).join("\n")}

Exits with 1 if a server fails to start, returns wrong bytes or fails a request, and with 2 on a bad option.
A missed target is reported, and leaves the status 0.`;

export function parseOptions(args: string[]): Options {
  const flags = readFlags(args);
  return {
    help: flags.help ?? false,
    scenarios: choose("scenario", flags.scenario, scenarios),
    servers: choose("server", flags.server, servers),
    rounds: count("rounds", flags.rounds, ROUNDS),
    seconds: count("seconds", flags.seconds, SECONDS),
  };
}

function readFlags(args: string[]) {
  const options = {
    scenario: { type: "string", multiple: true },
    server: { type: "string", multiple: true },
    rounds: { type: "string" },
    seconds: { type: "string" },
    help: { type: "boolean", short: "h" },
  } as const;
  try {
    return parseArgs({ args, options }).values;
  } catch (error) {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
  }
}

function choose<T extends { name: string }>(flag: string, lists: string[] | undefined, all: readonly T[]) {
  if (lists === undefined) return all;
  const names = new Set(lists.flatMap((list) => list.split(",")).map((name) => name.trim()));
  return [...names].map((name) => {
    const chosen = all.find((candidate) => candidate.name === name);
    if (!chosen) throw new UsageError(`unknown ${flag} "${name}"; choose from ${namesOf(all)}`);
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
