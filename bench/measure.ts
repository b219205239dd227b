import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { checkBytes, checkFullHandshakes } from "./check.js";
import { BenchError } from "./errors.js";
import { CACHE_DIRECTORY } from "./scenario.js";
import { readErrorLog, startServer, waitUntilListening } from "./servers/launch.js";
import type { Server, Setup } from "./servers/server.js";
import type { Account } from "./system/account.js";
import type { Cores } from "./system/cores.js";
import { freePort, LOOPBACK } from "./system/loopback.js";
import type { PinnedProcess } from "./system/pinned-process.js";
import { prepareTls } from "./tls.js";
import type { Upstream } from "./upstreams.js";

/** What stays the same for a whole run. */
export interface Rig {
  readonly workspace: string;
  readonly cores: Cores;
  readonly account: Account | undefined;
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

class ExplainedError extends BenchError {}

/** Adds what the server said to a failure that no other server has been blamed for. */
export function explained(error: unknown, { name }: Server, running: Running): unknown {
  if (!(error instanceof BenchError) || error instanceof ExplainedError) return error;
  const { scenario, child } = running;
  const account = [`${name} in ${scenario.name}: ${error.message}`, child.output.trim(), readErrorLog(running)];
  return new ExplainedError(account.filter(Boolean).join("\n"));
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
  const running = { ...setup, child, origin };
  try {
    await waitUntilListening(child, setup.port);
    await checkBytes(origin, site, scenario.checkedFiles, tls);
    if (tls && scenario.fullHandshakes) await checkFullHandshakes(origin, tls);
    if (scenario.caches) for (const upstream of upstreams) await upstream.kill();
    return await use(running);
  } catch (error) {
    throw explained(error, server, running);
  } finally {
    await child.stop();
    for (const upstream of upstreams) await upstream.kill();
    rmSync(serverRoot, { recursive: true, force: true });
  }
}
