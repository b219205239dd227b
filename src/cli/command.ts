import { ConfigError } from "../config/errors.js";
import { adviceOnVariables } from "./advice.js";
import { explainCommand } from "./explain-command.js";
import { httpdCommand } from "./httpd-command.js";
import { printError, UsageError } from "./output.js";
import { isDetached } from "./run.js";
import { serveCommand } from "./serve-command.js";

/** On demand and from outside the pack, so that the server starts no slower. */
const importUnpacked = async <Exports>(file: string): Promise<Exports> =>
  await import(new URL(file, import.meta.url).href);

const COMMANDS: Record<string, (args: string[]) => Promise<number>> = {
  serve: serveCommand,
  explain: explainCommand,
  rebuild: async (args) =>
    (await importUnpacked<typeof import("./rebuild-command.js")>("./rebuild-command.js")).rebuildCommand(args),
  bench: async (args) =>
    (await importUnpacked<typeof import("../../bench/main.js")>("../../bench/main.js")).benchCommand(args),
  tune: async (args) =>
    (await importUnpacked<typeof import("../../bench/tune/command.js")>("../../bench/tune/command.js")).tuneCommand(
      args,
    ),
};

function describeFailure(error: unknown): string {
  if (error instanceof UsageError) return `pinion: ${error.message}\nTry "pinion -h".`;
  if (error instanceof ConfigError)
    return [error.message, ...adviceOnVariables([error.message])].join("\n").replace(/^/gm, "pinion: ");
  return `pinion: ${(error as Error).stack}`;
}

export async function main([first = "", ...rest]: string[]): Promise<number> {
  try {
    const command = Object.hasOwn(COMMANDS, first) ? COMMANDS[first] : undefined;
    return await (command ? command(rest) : httpdCommand(process.argv.slice(2), Object.keys(COMMANDS)));
  } catch (error) {
    if (isDetached) await new Promise((sent) => process.send?.(describeFailure(error), sent));
    else printError(describeFailure(error));
    return error instanceof UsageError ? 2 : 1;
  }
}
