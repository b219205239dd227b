/** Runs the server in this process, or in the background. */

import { fork } from "node:child_process";
import fs from "node:fs";
import { isatty } from "node:tty";
import type { Source } from "../config/load.js";
import type { Runnable } from "../mpm/supervisor/check.js";
import { Supervisor } from "../mpm/supervisor/supervisor.js";
import { Systemd } from "../mpm/supervisor/systemd.js";
import { printProblems } from "./inspect.js";
import { print, printError } from "./output.js";

/** Set for the process that `detach` starts, which reports to its parent instead of a terminal. */
const DETACHED = "PINION_DETACHED";

export const isDetached = process.env[DETACHED] !== undefined;
delete process.env[DETACHED];

function takeSignals(supervisor: Supervisor): void {
  // A failed restart has been logged.
  const restart = (isGraceful: boolean) => () => void supervisor.restart(isGraceful).catch(() => {});
  process.on("SIGTERM", () => void supervisor.stop());
  process.on("SIGINT", () => void supervisor.stop());
  process.on("SIGHUP", restart(false));
  process.on("SIGUSR1", restart(true));
  process.on("SIGUSR2", () => void supervisor.stop(true));
  process.on("SIGWINCH", () => {
    if (!isInForeground()) void supervisor.stop(true);
    else supervisor.note("SIGWINCH is taken for a resize of the terminal; to stop, use -k graceful-stop or SIGUSR2");
  });
}

/** Whether a terminal sends this process WINCH when it is resized. Comparing sizes would miss two quick resizes. */
function isInForeground(): boolean {
  try {
    const stat = fs.readFileSync("/proc/self/stat", "latin1");
    const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return foregroundGroup !== "-1" && group === foregroundGroup;
  } catch {
    return [0, 1, 2].some(isatty);
  }
}

/** Resolves once the server has stopped. `greet` turns its addresses into the line that announces them. */
export async function runServer(
  source: Source,
  loaded: Runnable,
  greet: (urls: string) => string,
  hints: readonly string[] = [],
): Promise<void> {
  const supervisor = new Supervisor(source, loaded, { systemd: Systemd.take() });
  takeSignals(supervisor);
  if (!isDetached) printProblems(loaded.problems.all);
  await supervisor.start();
  const greeting = greet(supervisor.urls.join(" and "));
  const notices = [...supervisor.notices, ...hints];
  if (isDetached) process.send?.({ notices, greeting }, () => process.disconnect());
  else announce({ notices, greeting });
  await supervisor.stopped;
}

interface Announcement {
  readonly notices: readonly string[];
  readonly greeting: string;
}

function announce({ notices, greeting }: Announcement): void {
  for (const notice of notices) printError(`pinion: ${notice}`);
  print(greeting);
}

/** Starts this same command in the background. Resolves to an exit status once it is serving or has failed. */
export function detach(loaded: Runnable): Promise<number> {
  printProblems(loaded.problems.all);
  if (loaded.policy.servers[0]?.errorLog.target === undefined)
    printError("pinion: there is no ErrorLog, so errors are discarded while the server is in the background");
  const [, entry = "", ...args] = process.argv;
  const daemon = fork(entry, args, { detached: true, stdio: "ignore", env: { ...process.env, [DETACHED]: "1" } });
  return new Promise((resolve) => {
    daemon.on("message", (message: Announcement | string) => {
      daemon.removeAllListeners("close");
      if (typeof message === "string") printError(message);
      else announce(message);
      resolve(typeof message === "string" ? 1 : 0);
    });
    daemon.on("close", (status, signal) => {
      printError(`pinion: the server ended while it started (${signal ?? `status ${status}`})`);
      resolve(1);
    });
  });
}
