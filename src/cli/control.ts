/** -k: signals a running server. */
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../config/disk.js";
import { ConfigError } from "../config/errors.js";
import { runningPid } from "../mpm/supervisor/pid-file.js";
import { readRestartRecord } from "../mpm/supervisor/restart-record.js";
import { printError } from "./output.js";

export const SIGNALS = {
  stop: "SIGTERM",
  restart: "SIGHUP",
  graceful: "SIGUSR1",
  // Not httpd's WINCH, which a server on a terminal cannot tell from a resize.
  "graceful-stop": "SIGUSR2",
} as const;

export type Action = keyof typeof SIGNALS;

const STOP_WAIT_MS = 10_000;
const RESTART_WAIT_MS = 60_000;
const POLL_MS = 20;

function send(pid: number, action: Action): void {
  try {
    process.kill(pid, SIGNALS[action]);
  } catch (error) {
    throw new ConfigError(`cannot signal the server (pid ${pid}): ${describeError(error)}`);
  }
}

async function waitUntil(isDone: () => boolean, limitMs: number, complaint: string): Promise<void> {
  const deadlineMs = performance.now() + limitMs;
  while (!isDone()) {
    if (performance.now() > deadlineMs) throw new ConfigError(`${complaint} after ${limitMs / 1000} seconds`);
    await sleep(POLL_MS);
  }
}

async function restart(pid: number, action: Action, pidFile: string): Promise<void> {
  let record = readRestartRecord(pidFile, pid);
  // One that has begun already may have read the files before they were changed.
  const earlier = record?.begun ?? 0;
  send(pid, action);
  const isOver = (): boolean => {
    record &&= readRestartRecord(pidFile, pid);
    if (runningPid(pidFile) !== pid) throw new ConfigError(`the server (pid ${pid}) stopped before it had restarted`);
    return record === undefined || record.ended > earlier;
  };
  await waitUntil(isOver, RESTART_WAIT_MS, `the server (pid ${pid}) is still restarting`);
  if (record?.failure !== undefined) throw new ConfigError(record.failure);
  if (record === undefined)
    printError(`pinion: the server (pid ${pid}) was signalled, but does not report on restarts; see its error log`);
}

export async function signalServer(pid: number, action: Action, pidFile: string | undefined): Promise<void> {
  if (pidFile !== undefined && (action === "graceful" || action === "restart")) return restart(pid, action, pidFile);
  send(pid, action);
  // So that a start which follows finds the ports free.
  await waitUntil(() => runningPid(pidFile) !== pid, STOP_WAIT_MS, `the server (pid ${pid}) has not stopped`);
}
