import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BenchError } from "../errors.js";
import { isListening } from "../system/loopback.js";
import { PinnedProcess } from "../system/pinned-process.js";
import { ERROR_LOG, type Server, type Setup } from "./server.js";

const START_TIMEOUT_MS = 20_000;
const POLL_MS = 25;
const SHOWN_LOG_LINES = 10;

export function startServer(
  server: Pick<Server, "configuration" | "command">,
  setup: Setup,
  core: number,
): PinnedProcess {
  chmodSync(setup.serverRoot, 0o755);
  for (const [name, lines] of Object.entries(server.configuration(setup))) {
    const path = join(setup.serverRoot, name);
    writeFileSync(path, `${lines.join("\n")}\n`);
    chmodSync(path, 0o644);
  }
  return new PinnedProcess(server.command(setup), core);
}

/** Polls, because the servers have no common way to say that they are ready. */
export async function waitUntilListening(server: PinnedProcess, port: number): Promise<void> {
  const deadlineMs = performance.now() + START_TIMEOUT_MS;
  while (performance.now() < deadlineMs) {
    await server.wait(POLL_MS);
    if (server.ending) throw new BenchError(`${server.ending} at start`);
    if (await isListening(port)) return;
  }
  throw new BenchError(`did not listen on port ${port} within ${START_TIMEOUT_MS / 1000} s`);
}

/** The log's last lines, to show with a failure: the file itself is about to be removed. */
export function readErrorLog({ serverRoot }: Setup): string {
  const path = join(serverRoot, ERROR_LOG);
  if (!existsSync(path)) return "";
  return readFileSync(path, "utf8").trim().split("\n").slice(-SHOWN_LOG_LINES).join("\n");
}
