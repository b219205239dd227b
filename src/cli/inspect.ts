/** A configuration's problems, at a check or a start. */
import { kindOf } from "../config/disk.js";
import { describeProblem, type Problem } from "../config/errors.js";
import type { Loaded } from "../config/load.js";
import { directoryOf } from "../http/uri.js";
import { adviceOnVariables } from "./advice.js";
import { oneLine, printError } from "./output.js";

let showsWarnings = true;

export function hideWarnings(): void {
  showsWarnings = false;
}

/** In the order of the files and their lines. */
export function printProblems(problems: readonly Problem[], show = printError): void {
  const files = [...new Set(problems.map(({ origin }) => origin?.file))];
  const rank = ({ origin }: Problem): number => files.indexOf(origin?.file) * 1e9 + (origin?.line ?? 0);
  for (const problem of problems.toSorted((one, other) => rank(one) - rank(other))) {
    const isWarning = problem.severity === "warning";
    if (isWarning && !showsWarnings) continue;
    show(oneLine(describeProblem(isWarning ? { ...problem, message: `warning: ${problem.message}` } : problem)));
  }
  for (const advice of adviceOnVariables(problems.map(({ message }) => message))) show(advice);
}

/** A start finds these faults by opening the logs and PidFile, which a check must not do. */
export function checkDirectories({ policy, problems }: Loaded): void {
  const { pidFile } = policy;
  const { origins } = problems;
  // Only a warning, since a service manager may make this directory as it starts the server.
  if (pidFile !== undefined && kindOf(directoryOf(pidFile)) !== "directory")
    problems.warn(
      origins.get("PidFile") ?? origins.get("DefaultRuntimeDir"),
      `the directory of PidFile ${pidFile} is missing; make it before a start`,
    );
  for (const target of new Set(
    policy.servers.flatMap(({ errorLog, logTargets }) => [errorLog.target, ...logTargets]),
  )) {
    if (target?.startsWith("/") && kindOf(directoryOf(target)) !== "directory") {
      problems.error(origins.get(target), `the log ${target} cannot be written, because its directory cannot be found`);
    }
  }
}
