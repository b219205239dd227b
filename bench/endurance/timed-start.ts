import { appendFileSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { checkBytes } from "../check.js";
import { BenchError } from "../errors.js";
import type { Rig, Running } from "../measure.js";
import { readErrorLog, startServer } from "../servers/launch.js";
import { quote, type Server, type Setup } from "../servers/server.js";
import { freePort, isListening, LOOPBACK } from "../system/loopback.js";
import { isNewClientServed } from "./clients.js";
import { SMALL } from "./site.js";

export interface Launchable extends Pick<Server, "configuration" | "command"> {
  readonly name: string;
}

const TIMEOUT_MS = 20_000;
/** nginx starts within one step of the usual wait for a server. */
const POLL_MS = 1;
/** Longer, since during a reload each try is a request, which takes the server's time. */
const RELOAD_POLL_MS = 5;

async function firstAnswer({ child, port }: Running): Promise<void> {
  const deadlineMs = performance.now() + TIMEOUT_MS;
  while (!(await isListening(port))) {
    if (child.ending) throw new BenchError(`${child.ending} at start`);
    if (performance.now() > deadlineMs) throw new BenchError(`did not listen within ${TIMEOUT_MS / 1000} s`);
    await sleep(POLL_MS);
  }
  if (!(await isNewClientServed(port, SMALL))) throw new BenchError("failed its first request");
}

/** Starts a server on a site that has SMALL, and tells `use` the time from its launch to its first answer. */
export async function withTimedStart<Result>(
  server: Launchable,
  { scenario, site }: Pick<Setup, "scenario" | "site">,
  { workspace, account, cores }: Rig,
  use: (running: Running, startMs: number) => Promise<Result>,
): Promise<Result> {
  const serverRoot = mkdtempSync(join(workspace, "start-"));
  const setup: Setup = { scenario, site, serverRoot, port: await freePort(), account, tls: undefined, upstreams: [] };
  const launchedMs = performance.now();
  const child = startServer(server, setup, cores.server);
  const running = { ...setup, child, origin: `http://${LOOPBACK}:${setup.port}` };
  try {
    await firstAnswer(running);
    const startMs = performance.now() - launchedMs;
    await checkBytes(running.origin, site, scenario.checkedFiles);
    return await use(running, startMs);
  } catch (error) {
    if (!(error instanceof BenchError)) throw error;
    throw new BenchError(`${server.name}: ${error.message}\n${child.output}${readErrorLog(setup)}`.trim());
  } finally {
    await child.stop();
  }
}

/** The time from the signal for a graceful restart to the first answer by the new configuration. It needs mod_alias. */
export async function timeReload({ child, port, serverRoot, site }: Running): Promise<number> {
  appendFileSync(join(serverRoot, "httpd.conf"), `Alias /reloaded ${quote(join(site.documentRoot, SMALL))}\n`);
  const signalledMs = performance.now();
  process.kill(child.pid, "SIGUSR1");
  while (!(await isNewClientServed(port, "reloaded"))) {
    if (performance.now() - signalledMs > TIMEOUT_MS)
      throw new BenchError(`did not reload within ${TIMEOUT_MS / 1000} s`);
    await sleep(RELOAD_POLL_MS);
  }
  return performance.now() - signalledMs;
}
