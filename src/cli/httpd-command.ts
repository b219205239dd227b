/** The command with httpd's flags. */
import path from "node:path";
import { Catalog } from "../config/catalog.js";
import { allModules, loadConfiguration, type Source } from "../config/load.js";
import { fromText } from "../http/bytes.js";
import { checkConfiguration, loadRunnable, toRunnable } from "../mpm/supervisor/check.js";
import { runningPid } from "../mpm/supervisor/pid-file.js";
import { type Action, SIGNALS, signalServer } from "./control.js";
import { DUMPS } from "./dumps.js";
import { checkDirectories, hideWarnings, printProblems } from "./inspect.js";
import { namedLayout, takeName } from "./layouts.js";
import { type Options, oneOf, parseOptions, USAGE } from "./options.js";
import { print, printError, printLines, sendErrorsTo, UsageError } from "./output.js";
import { directiveList } from "./reference.js";
import { detach, isDetached, runServer } from "./run.js";
import { type Location, locate, toSource } from "./source.js";
import { buildLines, compiledInLines, versionLines } from "./versions.js";

const ONE_CHILD = ["StartServers 1", "ServerLimit 1"];

const dumpsOf = ({ D }: Options) => DUMPS.filter(({ name }) => D.includes(name));

function sourceOf(options: Options, location: Location): Source {
  const source = toSource(options, location);
  const after = [...source.after, ...(options.hasOneChild ? ONE_CHILD : [])];
  return { ...source, after, trustsDirectories: options.T };
}

async function inspect(options: Options, source: Source): Promise<number> {
  const loaded = await checkConfiguration(source);
  const { problems } = loaded;
  checkDirectories(loaded);
  printProblems(problems.all);
  const count = problems.errors.length;
  if (count > 0) {
    printError(`The configuration has ${count} error${count === 1 ? "" : "s"}.`);
    return 1;
  }
  const dumps = dumpsOf(options);
  for (const { lines } of dumps) printLines(lines(loaded));
  if (!dumps.some(({ isCheck }) => isCheck)) printError("Syntax OK");
  return 0;
}

async function control(options: Options, source: Source, { layout }: Location): Promise<number> {
  const action = oneOf("-k", options.k ?? "start", ["start", ...(Object.keys(SIGNALS) as Action[])]);
  const isStop = action === "stop" || action === "graceful-stop";
  // A server can be stopped even when its configuration has been broken since.
  const loaded = await (isStop ? checkConfiguration(source).then(toRunnable) : loadRunnable(source));
  // As in httpd, this one is shown at a start too.
  const config = isDetached ? undefined : dumpsOf(options).find(({ name }) => name === "DUMP_CONFIG");
  if (config) printLines(config.lines(await loadConfiguration(source)));
  const { pidFile } = loaded.policy;
  const pid = runningPid(pidFile);
  if (pid !== undefined && action !== "start") {
    await signalServer(pid, action, pidFile);
    return 0;
  }
  if (isStop) {
    // A warning may be the reason, such as an undefined variable in PidFile.
    printProblems(loaded.problems.all);
    print(`pinion is not running: no live process is named in ${pidFile ?? "a PidFile"}`);
    return loaded.problems.errors.length > 0 ? 1 : 0;
  }
  const isAttached =
    isDetached || options.hasOneChild || options.D.some((name) => name === "FOREGROUND" || name === "NO_DETACH");
  if (pid !== undefined) {
    printError(`pinion (pid ${pid}) is already running, by ${pidFile}`);
    return isAttached ? 1 : 0;
  }
  if (!isAttached) return detach(loaded);
  if (layout) takeName(layout);
  await runServer(source, loaded, (urls) => `Pinion is serving ${urls}`);
  return 0;
}

/** It needs no configuration, nor a sound one. */
async function printBuild(options: Options): Promise<void> {
  let location: Location;
  try {
    location = locate(options);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return printLines(buildLines(undefined, namedLayout()));
  }
  const { configuration } = await loadConfiguration(sourceOf(options, location));
  printLines(buildLines(configuration.catalog, location.layout));
}

function useConfiguration(options: Options, isBare: boolean): Promise<number> {
  // Whoever types only "pinion" is finding their way, and does not mean to start the system's web server.
  const location = locate(options, namedLayout(), isBare ? [] : undefined);
  if (options.E !== undefined) sendErrorsTo(path.resolve(location.root, options.E));
  if (!options.showsWarnings) hideWarnings();
  const source = sourceOf(options, location);
  const isCheck = options.t || dumpsOf(options).some(({ isCheck }) => isCheck);
  return isCheck ? inspect(options, source) : control(options, source, location);
}

export async function httpdCommand(args: string[], commands: readonly string[]): Promise<number> {
  const options = parseOptions(args, commands);
  if (options.help) print(USAGE);
  else if (options.version) printLines(versionLines());
  else if (options.V) await printBuild(options);
  else if (options.l) printLines(compiledInLines(new Catalog(await allModules())));
  else if (options.L) print(fromText(directiveList(await allModules())));
  else return useConfiguration(options, args.length === 0);
  return 0;
}
