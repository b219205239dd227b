import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { checkBytes } from "./check.js";
import { BenchError } from "./errors.js";
import { applyLoad } from "./load/load.js";
import type { Sample } from "./results/summary.js";
import type { Scenario } from "./scenario.js";
import { readErrorLog, startServer, waitUntilListening } from "./servers/launch.js";
import type { Server, Setup } from "./servers/server.js";
import type { Site } from "./site.js";
import type { Account } from "./system/account.js";
import type { Cores } from "./system/cores.js";
import { treeCpuSeconds } from "./system/cpu-time.js";
import { freePort, LOOPBACK } from "./system/loopback.js";
import type { PinnedProcess } from "./system/pinned-process.js";

/** Long enough for V8 to optimise Pinion's hot path. The peers get as long, so that all are treated alike. */
export const WARM_UP_SECONDS = 2;

/** What stays the same for a whole run. */
export interface Rig {
  readonly workspace: string;
  readonly cores: Cores;
  readonly account: Account | undefined;
}

export interface Trial {
  readonly scenario: Scenario;
  readonly site: Site;
  readonly seconds: number;
}

/** A server that is listening. */
export interface Running extends Setup {
  readonly child: PinnedProcess;
  readonly origin: string;
}

/** Starts a server, checks it, hands it to `use` and stops it. A failure is told with what the server said. */
export async function withServer<Result>(
  server: Server,
  { scenario, site }: Pick<Setup, "scenario" | "site">,
  rig: Rig,
  use: (running: Running) => Promise<Result>,
): Promise<Result> {
  const serverRoot = mkdtempSync(join(rig.workspace, `${server.name}-`));
  const setup: Setup = { scenario, site, serverRoot, port: await freePort(), account: rig.account };
  const origin = `http://${LOOPBACK}:${setup.port}`;
  const child = startServer(server, setup, rig.cores.server);
  try {
    await waitUntilListening(child, setup.port);
    await checkBytes(origin, site, scenario.checkedFiles);
    return await use({ ...setup, child, origin });
  } catch (error) {
    if (!(error instanceof BenchError)) throw error;
    const account = [`${server.name} in ${scenario.name}: ${error.message}`, child.output.trim(), readErrorLog(setup)];
    throw new BenchError(account.filter(Boolean).join("\n"));
  } finally {
    await child.stop();
    rmSync(serverRoot, { recursive: true, force: true });
  }
}

/** Warms a new server up and measures it once. */
export function measure(server: Server, { scenario, site, seconds }: Trial, rig: Rig): Promise<Sample> {
  return withServer(server, { scenario, site }, rig, async ({ child, origin }) => {
    const warmUp = await applyLoad(scenario.load, origin, WARM_UP_SECONDS, rig.cores.load);

    const cpuSecondsBefore = treeCpuSeconds(child.pid);
    const measured = await applyLoad(scenario.load, origin, seconds, rig.cores.load);
    if (child.ending) throw new BenchError(`${child.ending} under load`);
    const cpuSeconds = treeCpuSeconds(child.pid) - cpuSecondsBefore;
    if (measured.requests === 0) throw new BenchError(`answered no request in ${seconds} s`);

    // The first check filled the server's caches. This one sees what they hold.
    await checkBytes(origin, site, scenario.checkedFiles);
    return { ...measured, server: server.name, cpuSeconds, errors: [...warmUp.errors, ...measured.errors] };
  });
}
