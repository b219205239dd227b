import { type ChildProcess, fork } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import { type Running, withServer } from "../measure.js";
import { pinion } from "../servers/pinion.js";
import { quote, type Server } from "../servers/server.js";
import { writeSite } from "../site.js";
import { treePssBytes } from "../system/footprint.js";
import { LOOPBACK } from "../system/loopback.js";
import { type Endurance, exactly, type Finding, figure, mebibytes } from "./endurance.js";
import { readStatus } from "./server-status.js";
import { smallSite } from "./site.js";

const CONNECTIONS = 100_000;
/** Each has an address of its own, which has about 28,000 ports. */
const MAX_PER_CLIENT = 12_500;
const MIN_CLIENTS = 2;
/** Beyond this, the example's children could not hold the connections either. */
const MAX_CLIENTS = 16;
const RESERVED_DESCRIPTORS = 100;
const SETTLE_MS = 2000;
/** As seen from dist/bench/endurance. */
const EXAMPLE = new URL("../../../conf/examples/100k-connections.conf", import.meta.url);

const fromExample: Server = {
  ...pinion,
  configuration: ({ serverRoot, port, site }) => ({
    "httpd.conf": [
      `ServerRoot ${quote(serverRoot)}`,
      readFileSync(EXAMPLE, "utf8")
        .replace(/^Listen .*/m, `Listen ${LOOPBACK}:${port}`)
        .replace(/^DocumentRoot .*/m, () => `DocumentRoot ${quote(site.documentRoot)}`),
    ],
  }),
};

const numberIn = (file: string, pattern: RegExp): number => Number(pattern.exec(readFileSync(file, "latin1"))?.[1]);

/** Sockets, their files and their epoll entries all come from the slab. It is the whole machine's. */
const slabBytes = (): number => 1024 * numberIn("/proc/meminfo", /^Slab: +(\d+)/m);

function clientsFor(count: number): number {
  const limit = numberIn("/proc/self/limits", /^Max open files +(\d+)/m);
  const needed = Math.ceil(count / (limit - RESERVED_DESCRIPTORS));
  if (needed > MAX_CLIENTS) throw new BenchError(`\`ulimit -Hn\` is ${limit}, too low for ${count} connections`);
  return Math.max(MIN_CLIENTS, needed, Math.ceil(count / MAX_PER_CLIENT));
}

/** Resolves to the number of connections that had an answer. */
async function serveAll(clients: readonly ChildProcess[]): Promise<number> {
  const ask = (client: ChildProcess) =>
    new Promise<number>((resolve, reject) => {
      client.once("message", resolve).once("error", reject);
      client.once("exit", () => reject(new BenchError("a client process ended")));
      client.send("ask");
    });
  return (await Promise.all(clients.map(ask))).reduce((sum, served) => sum + served);
}

async function hold({ child, port, origin }: Running, count: number): Promise<Finding[]> {
  const memory = () => sleep(SETTLE_MS).then(() => ({ own: treePssBytes(child.pid) ?? Number.NaN, slab: slabBytes() }));
  const clients = Array.from({ length: clientsFor(count) }).map((_, index, { length }) => {
    const share = Math.floor((count + index) / length);
    return fork(new URL("many-main.js", import.meta.url), [String(port), String(share), `127.0.0.${index + 2}`]);
  });
  try {
    const before = await memory();
    const startedMs = performance.now();
    const first = await serveAll(clients);
    const openingMs = performance.now() - startedMs;
    const after = await memory();
    const children = await readStatus(origin, "Processes");
    const held = await readStatus(origin, "ConnsAsyncKeepAlive");
    return [
      exactly("connections answered", first, count),
      figure("time to open them", openingMs / 1000, "s"),
      figure("idle, by the status page", held),
      exactly("answered a second time", await serveAll(clients), count),
      figure("client processes and addresses", clients.length),
      figure("children", children),
      mebibytes("server's memory before (PSS)", before.own),
      mebibytes("server's memory with them", after.own),
      figure("growth for each, new children included", Math.round((after.own - before.own) / count), "B"),
      figure("kernel memory for each, both ends", Math.round((after.slab - before.slab) / count), "B"),
    ];
  } finally {
    for (const client of clients) client.kill("SIGKILL");
  }
}

export const many: Endurance = {
  name: "100k",
  description: "100,000 keep-alive connections on the example configuration: each answered twice, and their memory",
  needs: [],
  compare({ rig, scaled }) {
    const scenario = { ...smallSite, name: "100k" };
    const site = writeSite(join(rig.workspace, "site-100k"), scenario.files());
    return withServer(fromExample, { scenario, site }, rig, (server) => hold(server, scaled(CONNECTIONS)));
  },
};
