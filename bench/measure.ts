import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { checkBytes, checkFullHandshakes } from "./check.js";
import { BenchError } from "./errors.js";
import { applyLoad, type ErrorCount, type Load } from "./load/load.js";
import type { Sample } from "./results/summary.js";
import { CACHE_DIRECTORY, type Scenario } from "./scenario.js";
import { readErrorLog, startServer, waitUntilListening } from "./servers/launch.js";
import type { Server, Setup } from "./servers/server.js";
import type { Site } from "./site.js";
import type { Account } from "./system/account.js";
import type { Cores } from "./system/cores.js";
import { cpuSecondsBetween, readCpu } from "./system/cpu-meter.js";
import { treePssBytes } from "./system/footprint.js";
import { freePort, LOOPBACK } from "./system/loopback.js";
import type { PinnedProcess } from "./system/pinned-process.js";
import { prepareTls } from "./tls.js";
import type { Upstream } from "./upstreams.js";

/**
 * V8 optimises code by how often it has run, so a slow scenario needs longer to reach its steady state. Every server
 * is warmed by the same rule: in steps, until it has answered so many requests or the time is up.
 */
export const WARM_UP = { stepSeconds: 2, requests: 100_000, maxSeconds: 12 };

export function describeWarmUp(maxSeconds: number): string {
  if (maxSeconds === 0) return "no warm-up";
  if (maxSeconds <= WARM_UP.stepSeconds) return `a warm-up of ${maxSeconds} s`;
  return `a warm-up of ${WARM_UP.requests} requests (${WARM_UP.stepSeconds} to ${maxSeconds} s)`;
}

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
  readonly maxWarmUpSeconds: number;
}

/** A server that is listening. */
export interface Running extends Setup {
  readonly child: PinnedProcess;
  readonly origin: string;
}

function makeCacheDirectory(serverRoot: string, { account }: Rig): void {
  const directory = join(serverRoot, CACHE_DIRECTORY);
  mkdirSync(directory);
  chmodSync(serverRoot, 0o755);
  if (account) execFileSync("chown", [account.user, directory]);
}

/** Starts a server, checks it, hands it to `use` and stops it. A failure is told with what the server said. */
export async function withServer<Result>(
  server: Server,
  { scenario, site }: Pick<Setup, "scenario" | "site">,
  rig: Rig,
  use: (running: Running) => Promise<Result>,
): Promise<Result> {
  const serverRoot = mkdtempSync(join(rig.workspace, `${server.name}-`));
  if (scenario.caches) makeCacheDirectory(serverRoot, rig);
  const tls = scenario.overTls && prepareTls(rig.workspace, scenario.overTls);
  const upstreams: Upstream[] = [];
  for (const start of scenario.upstreams ?? []) upstreams.push(await start({ scenario, site }, rig));
  const setup: Setup = { scenario, site, serverRoot, port: await freePort(), account: rig.account, tls, upstreams };
  const origin = `${tls ? "https" : "http"}://${LOOPBACK}:${setup.port}`;
  const child = startServer(server, setup, rig.cores.server);
  try {
    await waitUntilListening(child, setup.port);
    await checkBytes(origin, site, scenario.checkedFiles, tls);
    if (tls && scenario.fullHandshakes) await checkFullHandshakes(origin, tls);
    if (scenario.caches) for (const upstream of upstreams) await upstream.kill();
    return await use({ ...setup, child, origin });
  } catch (error) {
    if (!(error instanceof BenchError)) throw error;
    const account = [`${server.name} in ${scenario.name}: ${error.message}`, child.output.trim(), readErrorLog(setup)];
    throw new BenchError(account.filter(Boolean).join("\n"));
  } finally {
    await child.stop();
    for (const upstream of upstreams) await upstream.kill();
    rmSync(serverRoot, { recursive: true, force: true });
  }
}

async function warmUp(load: Load, origin: string, maxSeconds: number, rig: Rig): Promise<ErrorCount[]> {
  const errors: ErrorCount[] = [];
  const { stepSeconds, requests } = WARM_UP;
  for (let answered = 0, seconds = 0; answered < requests && seconds < maxSeconds; seconds += stepSeconds) {
    const step = await applyLoad(load, origin, Math.min(stepSeconds, maxSeconds - seconds), rig);
    answered += step.requests;
    errors.push(...step.errors);
  }
  return errors;
}

/** Warms a new server up and measures it once. */
export function measure(
  server: Server,
  { scenario, site, seconds, maxWarmUpSeconds }: Trial,
  rig: Rig,
): Promise<Sample> {
  return withServer(server, { scenario, site }, rig, async ({ child, origin, tls }) => {
    const warmUpErrors = await warmUp(scenario.load, origin, maxWarmUpSeconds, rig);

    const cpuBefore = readCpu(child.pid);
    const measured = await applyLoad(scenario.load, origin, seconds, rig);
    if (child.ending) throw new BenchError(`${child.ending} under load`);
    const cpuSeconds = cpuSecondsBetween(cpuBefore, readCpu(child.pid));
    const memoryBytes = treePssBytes(child.pid);
    if (measured.requests === 0) throw new BenchError(`answered no request in ${seconds} s`);

    // The first check filled the server's caches. This one sees what they hold.
    await checkBytes(origin, site, scenario.checkedFiles, tls);
    return { ...measured, server: server.name, cpuSeconds, memoryBytes, errors: [...warmUpErrors, ...measured.errors] };
  });
}
