/** httpd's command line. */
import { parseArgs } from "node:util";
import { didYouMean } from "../config/suggest.js";
import { fromText } from "../http/bytes.js";
import { LEVELS } from "../log/levels.js";
import { adviceOnWord } from "./advice.js";
import { UsageError } from "./output.js";
import { SOURCE_OPTIONS } from "./source.js";

export const USAGE = `Usage: pinion serve [DIR] [--port N] [--host H]
       pinion explain URL [-H HEADER] [-f FILE]
       pinion migrate [--urls FILE]
       pinion bench [OPTIONS]
       pinion tune -f FILE [OPTIONS]
       pinion firehose [-f FILE] [-o DIR]
       pinion rebuild
       pinion help [COMMAND]
       pinion [-f FILE] [-d DIR] [-D NAME] [-C LINE] [-c LINE] [-k ACTION] [-t|-S|-M|-L|-l|-v|-V|-h]

  serve       serve a folder without a configuration
  explain     show how a URL would be answered, and why
  migrate     check an installed httpd's sites, and print the commands that switch over
  bench       compare Pinion with the servers on this machine
  tune        measure a site, and recommend settings for it
  firehose    split recorded traffic into its streams
  rebuild     compile the addon and code caches for this machine and this Node
  help        show a command's own options
  -f FILE     the configuration (default: conf/httpd.conf or httpd.conf in ServerRoot, or else the installed httpd's)
  -d DIR      the initial ServerRoot (default: the directory of FILE, or the current one)
  -D NAME     define a name for <IfDefine>; -DFOREGROUND keeps the server attached
  -C LINE     a directive to read before the configuration
  -c LINE     a directive to read after it
  -k ACTION   start (the default), stop, restart, graceful or graceful-stop
  -X          stay attached, with one child
  -e LEVEL    show the problems at start from this LogLevel up
  -E FILE     add the problems at start to FILE
  -T          do not check that each DocumentRoot exists
  -t          check the configuration, and list every problem
  -t -D NAME  show DUMP_VHOSTS, DUMP_RUN_CFG, DUMP_MODULES, DUMP_INCLUDES, DUMP_CONFIG or DUMP_CERTS
  -S          show the virtual hosts and the run-time settings
  -M          list the loaded modules
  -L          list every directive
  -l          list the modules that need no LoadModule
  -v          show the version
  -V          show the version, the MPM and the default paths
  -h          show this help`;

const OPTIONS = {
  ...SOURCE_OPTIONS,
  k: { type: "string", short: "k" },
  e: { type: "string", short: "e" },
  E: { type: "string", short: "E" },
  t: { type: "boolean", short: "t" },
  T: { type: "boolean", short: "T" },
  X: { type: "boolean", short: "X" },
  S: { type: "boolean", short: "S" },
  M: { type: "boolean", short: "M" },
  L: { type: "boolean", short: "L" },
  l: { type: "boolean", short: "l" },
  V: { type: "boolean", short: "V" },
  version: { type: "boolean", short: "v" },
  help: { type: "boolean", short: "h" },
} as const;

/** Runs Node's parser, and turns its complaints into a UsageError. */
export function parseOrComplain<Parsed>(parse: () => Parsed): Parsed {
  try {
    return parse();
  } catch (error) {
    const complaint = (error as Error).message
      .replace(/\. To specify a positional.*/s, "")
      .replace(/^Unknown option '(.*)'$/s, 'unknown option "$1"')
      .replace(/^Option '(-[^ ,]+).* argument missing$/, "$1 needs a value");
    throw new UsageError(fromText(complaint));
  }
}

export function oneOf<Word extends string>(flag: string, word: string, words: readonly Word[]): Word {
  const found = words.find((known) => known === word);
  if (found !== undefined) return found;
  throw new UsageError(`${flag} takes one of ${words.join(", ")}, not "${fromText(word)}"${didYouMean(word, words)}`);
}

export function parseOptions(args: string[], commands: readonly string[]) {
  const { values, positionals } = parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));
  const [stray] = positionals;
  if (stray !== undefined) throw new UsageError(`unknown command "${fromText(stray)}"${adviceOnWord(stray, commands)}`);
  const { S, M, X, D = [], e = "warn" } = values;
  return {
    ...values,
    // As in httpd, these flags are short for names, which IfDefine sees too.
    D: [...(S ? ["DUMP_VHOSTS", "DUMP_RUN_CFG"] : []), ...(M ? ["DUMP_MODULES"] : []), ...(X ? ["DEBUG"] : []), ...D],
    showsWarnings: LEVELS.indexOf(oneOf("-e", e.toLowerCase(), LEVELS)) >= LEVELS.indexOf("warn"),
    hasOneChild: X === true || D.includes("ONE_PROCESS"),
  };
}

export type Options = ReturnType<typeof parseOptions>;
