import type { ClientHttp2Session } from "node:http2";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { HTTP2_BROWSER } from "../browsers.js";
import { askInSession, openSession } from "../client.js";
import { BenchError } from "../errors.js";
import { requireDescriptors } from "../load/load.js";
import { type Running, withServer } from "../measure.js";
import { h2o } from "../servers/h2o.js";
import { nginx } from "../servers/nginx.js";
import { pinion } from "../servers/pinion.js";
import type { Server } from "../servers/server.js";
import { writeSite } from "../site.js";
import { treeFootprint } from "../system/footprint.js";
import { isInstalled } from "../system/programs.js";
import { OPENSSL, type Tls } from "../tls.js";
import { browsedOverHttp2 } from "../tls-scenarios.js";
import { inBatches } from "./clients.js";
import { type Conditions, type Endurance, exactly, figure } from "./endurance.js";

const NAME = "idle-h2";
const CONNECTIONS = 10_000;
/** Short connections first, so that compiling the hot path is not charged to the idle ones. */
const WARM_UP_CONNECTIONS = 1000;
const SETTLE_MS = 3000;
const TIMEOUT_MS = 30_000;

async function isServed(session: ClientHttp2Session, url: URL): Promise<boolean> {
  try {
    const { status, body } = await askInSession(session, url, AbortSignal.timeout(TIMEOUT_MS), HTTP2_BROWSER);
    return (await buffer(body)).length === 1024 && status === 200;
  } catch {
    return false;
  }
}

/** Opens a connection and makes one request on it. */
async function visit(url: URL, tls: Tls): Promise<ClientHttp2Session> {
  const session = await openSession(url, tls, AbortSignal.timeout(TIMEOUT_MS)).catch((error) => {
    throw new BenchError(`cannot connect: ${error.message}`);
  });
  if (await isServed(session, url)) return session;
  session.destroy();
  throw new BenchError(`did not serve ${url.pathname} on a new connection`);
}

async function hold({ child, origin, tls, scenario }: Running, { scaled }: Conditions) {
  const url = new URL(`/${NAME}.bin`, origin);
  const count = scenario.load.connections;
  const settledBytes = () => sleep(scaled(SETTLE_MS)).then(() => treeFootprint(child.pid).residentBytes);
  await inBatches(scaled(WARM_UP_CONNECTIONS), async () => (await visit(url, tls as Tls)).destroy());
  const before = await settledBytes();
  const sessions: ClientHttp2Session[] = [];
  try {
    await inBatches(count, async () => sessions.push(await visit(url, tls as Tls)));
    const kibEach = ((await settledBytes()) - before) / count / 1024;
    // Only a second answer proves that the server has kept a connection.
    const answers = await inBatches(count, (index) => isServed(sessions[index] as ClientHttp2Session, url));
    return { kibEach, held: answers.filter(Boolean).length };
  } finally {
    for (const session of sessions) session.destroy();
  }
}

export const idleHttp2: Endurance = {
  name: NAME,
  description:
    "10,000 idle HTTP/2 connections over TLS, each after a browser's request: memory for each, against nginx",
  needs: [...nginx.needs, OPENSSL],
  async compare(conditions) {
    const connections = conditions.scaled(CONNECTIONS);
    const scenario = { ...browsedOverHttp2(NAME, 1, { connections, streams: 1 }), keepAliveSeconds: 600 };
    requireDescriptors(scenario.load);
    const site = writeSite(join(conditions.rig.workspace, `site-${NAME}`), scenario.files());
    const results = new Map<Server, { kibEach: number; held: number }>();
    for (const server of [pinion, nginx, h2o].filter(({ needs }) => needs.every(isInstalled))) {
      results.set(
        server,
        await withServer(server, { scenario, site }, conditions.rig, (each) => hold(each, conditions)),
      );
    }
    return [...results].flatMap(([server, { kibEach, held }]) => [
      exactly(`${server.name}: connections held`, held, connections),
      figure(`${server.name}: growth for each`, kibEach, "KiB"),
    ]);
  },
};
