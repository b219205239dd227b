#!/usr/bin/env node
import { ConfigError } from "../config/errors.js";
import { adviceOnVariables } from "./advice.js";
import { explainCommand } from "./explain-command.js";
import { httpdCommand } from "./httpd-command.js";
import { printError, UsageError } from "./output.js";
import { isDetached } from "./run.js";
import { serveCommand } from "./serve-command.js";

const COMMANDS: Record<string, (args: string[]) => Promise<number>> = {
  serve: serveCommand,
  explain: explainCommand,
  // Imported on demand, so that the server starts no slower.
  bench: async (args) => (await import("../../bench/main.js")).benchCommand(args),
  tune: async (args) => (await import("../../bench/tune/command.js")).tuneCommand(args),
};

function describeFailure(error: unknown): string {
  if (error instanceof UsageError) return `pinion: ${error.message}\nTry "pinion -h".`;
  if (error instanceof ConfigError)
    return [error.message, ...adviceOnVariables([error.message])].join("\n").replace(/^/gm, "pinion: ");
  return `pinion: ${(error as Error).stack}`;
}

async function main([first = "", ...rest]: string[]): Promise<number> {
  try {
    const command = Object.hasOwn(COMMANDS, first) ? COMMANDS[first] : undefined;
    return await (command ? command(rest) : httpdCommand(process.argv.slice(2), Object.keys(COMMANDS)));
  } catch (error) {
    if (isDetached) await new Promise((sent) => process.send?.(describeFailure(error), sent));
    else printError(describeFailure(error));
    return error instanceof UsageError ? 2 : 1;
  }
}

// This is how a PidFile's process is recognised, whatever name it was started by.
process.title = ["pinion", ...process.argv.slice(2)].join(" ");
process.exit(await main(process.argv.slice(2)));
