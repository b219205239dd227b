/** httpd's command line. */
import path from "node:path";
import { parseArgs } from "node:util";
import { kindOf } from "../config/disk.js";
import type { Source } from "../config/load.js";
import { fromText } from "../http/bytes.js";
import { adviceOnFlag, adviceOnWord } from "./advice.js";
import { UsageError } from "./output.js";

export const USAGE = `Usage: pinion serve [DIR] [--port N] [--host H]
       pinion explain URL [-H HEADER] [-f FILE]
       pinion bench [OPTIONS]
       pinion tune -f FILE [OPTIONS]
       pinion rebuild
       pinion [-f FILE] [-d DIR] [-D NAME] [-C LINE] [-c LINE] [-k ACTION] [-t|-S|-M|-L|-v|-h]

  serve       serve a folder without a configuration; see pinion serve --help
  explain     show how a URL would be answered, and why; see pinion explain --help
  bench       compare Pinion with the servers on this machine; see pinion bench --help
  tune        measure a site, and recommend settings for it; see pinion tune --help
  rebuild     compile the addon and code caches for this machine and this Node
  -f FILE     the configuration (default: conf/httpd.conf or httpd.conf in ServerRoot)
  -d DIR      the initial ServerRoot (default: the directory of FILE, or the current one)
  -D NAME     define a name for <IfDefine>; -DFOREGROUND keeps the server attached
  -C LINE     a directive to read before the configuration
  -c LINE     a directive to read after it
  -k ACTION   start (the default), stop, restart, graceful or graceful-stop
  -t          check the configuration, and list every problem
  -S          show the virtual hosts and the run-time settings
  -M          list the loaded modules
  -L          list every directive
  -v          show the version
  -h          show this help`;

/** The options that say which configuration to read. */
export const SOURCE_OPTIONS = {
  f: { type: "string", short: "f" },
  d: { type: "string", short: "d" },
  D: { type: "string", short: "D", multiple: true },
  C: { type: "string", short: "C", multiple: true },
  c: { type: "string", short: "c", multiple: true },
} as const;

const OPTIONS = {
  ...SOURCE_OPTIONS,
  k: { type: "string", short: "k" },
  t: { type: "boolean", short: "t" },
  S: { type: "boolean", short: "S" },
  M: { type: "boolean", short: "M" },
  L: { type: "boolean", short: "L" },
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

function refuseAbsentFlags(args: string[]): void {
  for (const token of parseArgs({ args, options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind !== "option" || Object.hasOwn(OPTIONS, token.name)) continue;
    const advice = adviceOnFlag(token.rawName);
    if (advice !== undefined) throw new UsageError(`httpd's ${token.rawName} is not supported; ${advice}`);
    // What follows an unknown flag may be its value.
    return;
  }
}

export function parseOptions(args: string[], commands: readonly string[]) {
  refuseAbsentFlags(args);
  const { values, positionals } = parseOrComplain(() => parseArgs({ args, options: OPTIONS, allowPositionals: true }));
  const [stray] = positionals;
  if (stray !== undefined) throw new UsageError(`unknown command "${fromText(stray)}"${adviceOnWord(stray, commands)}`);
  if (values.D?.includes("DUMP_INCLUDES"))
    throw new UsageError("httpd's -D DUMP_INCLUDES is not supported; -S shows each virtual host's file");
  return values;
}

interface SourceOptions {
  readonly f?: string;
  readonly d?: string;
  readonly D?: readonly string[];
  readonly C?: readonly string[];
  readonly c?: readonly string[];
}

export function toSource({ f, d, D = [], C = [], c = [] }: SourceOptions): Source {
  const root = path.resolve(d ?? ".");
  if (kindOf(fromText(root)) !== "directory") throw new UsageError(`-d: ${fromText(root)} is not a directory`);
  const candidates = (f === undefined ? ["conf/httpd.conf", "httpd.conf"] : [f]).map((name) =>
    path.resolve(root, name),
  );
  const file = f === undefined ? candidates.find((name) => kindOf(fromText(name))) : candidates[0];
  if (file === undefined) {
    throw new UsageError(`there is no httpd.conf in ${fromText(root)}; name one with -f, or try "pinion serve"`);
  }
  return {
    serverRoot: fromText(d === undefined && f !== undefined ? path.dirname(file) : root),
    file: fromText(file),
    defines: D.map(fromText),
    before: C.map(fromText),
    after: c.map(fromText),
  };
}
