import { ConfigError } from "../config/errors.js";
import { fromText } from "../http/bytes.js";
import { adviceOnVariables, adviceOnWord } from "./advice.js";
import { httpdCommand } from "./httpd-command.js";
import { namedLayout } from "./layouts.js";
import { printError, UsageError } from "./output.js";
import { isDetached } from "./run.js";

/** On demand and from outside the pack, so that the server starts no slower. */
const importUnpacked = async <Exports>(file: string): Promise<Exports> =>
  await import(new URL(file, import.meta.url).href);

const COMMANDS: Record<string, (args: string[]) => Promise<number>> = {
  serve: async (args) => (await import("./serve-command.js")).serveCommand(args),
  explain: async (args) => (await import("./explain-command.js")).explainCommand(args),
  rebuild: async (args) =>
    (await importUnpacked<typeof import("./rebuild-command.js")>("./rebuild-command.js")).rebuildCommand(args),
  bench: async (args) =>
    (await importUnpacked<typeof import("../../bench/main.js")>("../../bench/main.js")).benchCommand(args),
  tune: async (args) =>
    (await importUnpacked<typeof import("../../bench/tune/command.js")>("../../bench/tune/command.js")).tuneCommand(
      args,
    ),
  migrate: async (args) =>
    (
      await importUnpacked<typeof import("../../bench/migrate/command.js")>("../../bench/migrate/command.js")
    ).migrateCommand(args),
  firehose: async (args) =>
    (await importUnpacked<typeof import("./firehose-command.js")>("./firehose-command.js")).firehoseCommand(args),
  help: helpCommand,
};

const commandNamed = (name: string) => (Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined);

async function helpCommand([name = "help", ...others]: string[]): Promise<number> {
  if (others.length > 0) throw new UsageError("help takes one command");
  const names = Object.keys(COMMANDS);
  if (name === "help" || name.startsWith("-")) return httpdCommand(["-h"], names);
  const command = commandNamed(name);
  if (!command) throw new UsageError(`unknown command "${fromText(name)}"${adviceOnWord(name, names)}`);
  return command(["--help"]);
}

function describeFailure(error: unknown, first: string): string {
  const help = commandNamed(first) && first !== "help" ? `${first} --help` : "-h";
  if (error instanceof UsageError) return `pinion: ${error.message}\nTry "pinion ${help}".`;
  if (error instanceof ConfigError)
    return [error.message, ...adviceOnVariables([error.message])].join("\n").replace(/^/gm, "pinion: ");
  return `pinion: ${(error as Error).stack}`;
}

export async function main([first = "", ...rest]: string[]): Promise<number> {
  try {
    const command = commandNamed(first);
    return await (command ? command(rest) : httpdCommand(process.argv.slice(2), Object.keys(COMMANDS)));
  } catch (error) {
    if (isDetached) await new Promise((sent) => process.send?.(describeFailure(error, first), sent));
    else printError(describeFailure(error, first));
    // httpd has one status for every failure.
    return error instanceof UsageError && !namedLayout() ? 2 : 1;
  }
}
