/** The command with httpd's flags. */
import { allModules, type Loaded } from "../config/load.js";
import { didYouMean } from "../config/suggest.js";
import { HTTPD_VERSION, VERSION } from "../config/version.js";
import { fromText } from "../http/bytes.js";
import { checkConfiguration, loadRunnable, toRunnable } from "../mpm/supervisor/check.js";
import { runningPid } from "../mpm/supervisor/pid-file.js";
import { type Action, SIGNALS, signalServer } from "./control.js";
import { checkDirectories, printModules, printProblems, printSettings } from "./inspect.js";
import { parseOptions, toSource, USAGE } from "./options.js";
import { print, printError, UsageError } from "./output.js";
import { directiveList } from "./reference.js";
import { detach, isDetached, runServer } from "./run.js";

type Options = ReturnType<typeof parseOptions>;

/** As in httpd, a DUMP_ name stands for its flag, and needs no -t. */
const asksForSettings = ({ S, D = [] }: Options) => S || D.includes("DUMP_VHOSTS") || D.includes("DUMP_RUN_CFG");
const asksForModules = ({ M, D = [] }: Options) => M || D.includes("DUMP_MODULES");

function inspect(loaded: Loaded, options: Options): number {
  const { problems } = loaded;
  checkDirectories(loaded);
  printProblems(problems.all);
  const count = problems.errors.length;
  if (count > 0) {
    printError(`The configuration has ${count} error${count === 1 ? "" : "s"}.`);
    return 1;
  }
  const showsSettings = asksForSettings(options);
  const showsModules = asksForModules(options);
  if (showsSettings) printSettings(loaded);
  if (showsModules) printModules(loaded);
  if (!showsSettings && !showsModules) printError("Syntax OK");
  return 0;
}

function readAction(word: string): Action | "start" {
  const actions = ["start", ...Object.keys(SIGNALS)];
  if (actions.includes(word)) return word as Action | "start";
  throw new UsageError(`-k takes one of ${actions.join(", ")}, not "${fromText(word)}"${didYouMean(word, actions)}`);
}

async function control(options: Options): Promise<number> {
  const action = readAction(options.k ?? "start");
  const source = toSource(options);
  const isStop = action === "stop" || action === "graceful-stop";
  // A server can be stopped even when its configuration has been broken since.
  const loaded = await (isStop ? checkConfiguration(source).then(toRunnable) : loadRunnable(source));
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
  const isAttached = isDetached || source.defines.some((name) => name === "FOREGROUND" || name === "NO_DETACH");
  if (pid !== undefined) {
    printError(`pinion (pid ${pid}) is already running, by ${pidFile}`);
    return isAttached ? 1 : 0;
  }
  if (!isAttached) return detach(loaded);
  await runServer(source, loaded, (urls) => `Pinion is serving ${urls}`);
  return 0;
}

export async function httpdCommand(args: string[], commands: readonly string[]): Promise<number> {
  const options = parseOptions(args, commands);
  if (options.help) print(USAGE);
  else if (options.version)
    print(`Server version: Pinion/${VERSION} (compatible with Apache/${HTTPD_VERSION}; Node ${process.version})`);
  else if (options.L) print(fromText(directiveList(await allModules())));
  else if (options.t || asksForSettings(options) || asksForModules(options))
    return inspect(await checkConfiguration(toSource(options)), options);
  else return control(options);
  return 0;
}
