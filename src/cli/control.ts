/** -k: signals a running server. */
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../config/disk.js";
import { ConfigError } from "../config/errors.js";
import { runningPid } from "../mpm/supervisor/pid-file.js";

export const SIGNALS = {
  stop: "SIGTERM",
  restart: "SIGHUP",
  graceful: "SIGUSR1",
  // Not httpd's WINCH, which a server on a terminal cannot tell from a resize.
  "graceful-stop": "SIGUSR2",
} as const;

export type Action = keyof typeof SIGNALS;

const STOP_WAIT_MS = 10_000;

export async function signalServer(pid: number, action: Action, pidFile: string | undefined): Promise<void> {
  try {
    process.kill(pid, SIGNALS[action]);
  } catch (error) {
    throw new ConfigError(`cannot signal the server (pid ${pid}): ${describeError(error)}`);
  }
  if (action !== "stop" && action !== "graceful-stop") return;
  // So that a start which follows finds the ports free.
  const deadline = performance.now() + STOP_WAIT_MS;
  while (runningPid(pidFile) === pid) {
    if (performance.now() > deadline)
      throw new ConfigError(`the server (pid ${pid}) has not stopped after ${STOP_WAIT_MS / 1000} seconds`);
    await sleep(20);
  }
}
