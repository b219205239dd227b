/** Sends the same requests to a copy of httpd and then to one of Pinion, on the same ports. */
import { spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { moduleName } from "../../src/config/catalog.js";
import { ConfigError } from "../../src/config/errors.js";
import { HostTable } from "../../src/config/host-table.js";
import type { Loaded } from "../../src/config/load.js";
import type { Policy } from "../../src/config/policy.js";
import { fromText } from "../../src/http/bytes.js";
import { freePort, isListening } from "../system/loopback.js";
import { type Answer, ask, differences } from "./answers.js";
import { copyOf, type Endpoint, FILE_MODULES } from "./copy.js";
import { PINION } from "./switch-over.js";
import type { Visit } from "./urls.js";

export interface Difference {
  readonly visit: Visit;
  readonly lines: readonly string[];
}

const START_MS = 60_000;
const POLL_MS = 50;

/** A module that is compiled in cannot be left out of the copy. */
function requireModular(httpd: string): void {
  const { stdout } = spawnSync(httpd, ["-l"], { encoding: "latin1" });
  if (!stdout?.startsWith("Compiled in modules:"))
    throw new ConfigError(`${fromText(httpd)} does not run as httpd does`);
  const names = (stdout.match(/\S+\.c$/gm) ?? []).map(moduleName);
  const unsafe = names.filter((name) => !FILE_MODULES.has(name) && name !== "systemd");
  if (unsafe.length > 0)
    throw new ConfigError(`--urls: no safe copy can be made of an httpd with these compiled in: ${unsafe.join(", ")}`);
}

/** The copy for an httpd with its modules compiled in has no LoadModule line, and Pinion would then load them all. */
const moduleFlags = ({ configuration: { catalog } }: Loaded): string[] =>
  [...FILE_MODULES].filter((name) => catalog.has(name)).flatMap((name) => ["-C", `LoadModule ${name}_module built-in`]);

/** Each visit's own: one port for each real address that they arrive at. */
async function endpointsOf({ servers }: Policy, visits: readonly Visit[]): Promise<Endpoint[]> {
  const table = new HostTable(servers, (indexes) => indexes);
  const byAddress = new Map<string, Endpoint>();
  const ports = new Set<number>();
  const endpoints: Endpoint[] = [];
  for (const { arrival } of visits) {
    const scheme = arrival.tls?.state === "on" ? "https" : "http";
    const address = `${scheme} ${arrival.localAddress} ${arrival.localPort}`;
    while (!byAddress.has(address)) {
      const port = await freePort();
      if (!ports.has(port)) byAddress.set(address, { port, scheme, servers: table.find(arrival) });
      ports.add(port);
    }
    endpoints.push(byAddress.get(address) as Endpoint);
  }
  return endpoints;
}

/** Runs a copy while `work` lasts. It has a process group of its own, since httpd signals its whole group as it stops. */
async function withCopy<Result>(
  name: string,
  [program = "", ...args]: readonly string[],
  { scratch, port }: { scratch: string; port: number },
  work: () => Promise<Result>,
): Promise<Result> {
  const log = path.join(scratch, "error.log");
  const stderr = fs.openSync(log, "w");
  const child = spawn(program, [...args, "-f", path.join(scratch, "httpd.conf"), "-DFOREGROUND"], {
    detached: true,
    stdio: ["ignore", "ignore", stderr],
  });
  fs.closeSync(stderr);
  const exited = once(child, "exit");
  const stop = (): boolean => child.kill("SIGTERM");
  process.on("exit", stop);
  try {
    for (const deadlineMs = performance.now() + START_MS; !(await isListening(port)); await sleep(POLL_MS)) {
      if (child.exitCode !== null || performance.now() > deadlineMs)
        throw new ConfigError(`the copy of ${name} did not start:\n${fs.readFileSync(log, "latin1").trim()}`);
    }
    return await work();
  } finally {
    stop();
    await exited;
    process.off("exit", stop);
  }
}

export async function replay(loaded: Loaded, httpd: string, visits: readonly Visit[]): Promise<Difference[]> {
  requireModular(httpd);
  const scratch = fs.mkdtempSync(path.join(tmpdir(), "pinion-migrate-"));
  process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));
  const secret = randomUUID();
  const endpoints = await endpointsOf(loaded.policy, visits);
  const copy = copyOf(loaded, { endpoints: [...new Set(endpoints)], scratch, secret });
  fs.writeFileSync(path.join(scratch, "httpd.conf"), copy, "latin1");
  const askAll = async (): Promise<Answer[]> => {
    const answers: Answer[] = [];
    for (const [index, visit] of visits.entries()) answers.push(await ask(visit, endpoints[index] as Endpoint, secret));
    return answers;
  };
  const place = { scratch, port: endpoints[0]?.port ?? 0 };
  const theirs = await withCopy("httpd", [httpd], place, askAll);
  const ours = await withCopy("Pinion", [process.execPath, PINION, ...moduleFlags(loaded)], place, askAll);
  return visits
    .map((visit, index) => ({ visit, lines: differences(theirs[index] as Answer, ours[index] as Answer) }))
    .filter(({ lines }) => lines.length > 0);
}
