import assert from "node:assert/strict";
import http from "node:http";
import { describe, it } from "node:test";
import { usableCores } from "#src/config/core/tuning.js";
import { ask } from "../support/http2.js";
import { onEachTransport } from "../support/server.js";
import { until } from "../support/wait.js";
import { BIG_BYTES, keptAlive, startProbed } from "./support.js";

const CLIENTS = 16;
const LOAD_LIMIT_MS = 30_000;
/** Each cache hit then costs the listener far more than it costs the client. No slot is ever short. */
const COSTLY = `${`CustomLog /dev/null "${"%D%{usec}t".repeat(200)}"\n`.repeat(40)}
  ThreadsPerChild 1000
  MaxKeepAliveRequests 0
  KeepAliveTimeout 60
  Protocols h2c http/1.1`;
const GROWING = "ServerLimit 2\nWorkerThreads 1\n";
const needsCores = { skip: usableCores() < 2 && "needs 2 cores" };

const serving = ({ children }) => children.filter(({ state }) => state === "serving");

/** Each client asks again and again, until answers have come from two children. */
async function loadUntilShared(makeClient) {
  const pids = new Set();
  const deadlineMs = Date.now() + LOAD_LIMIT_MS;
  const run = async (get) => {
    while (pids.size < 2 && Date.now() < deadlineMs) {
      const { text, headers } = await get();
      assert.equal(text, "a");
      pids.add(headers["x-pid"]);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, () => run(makeClient())));
  assert.equal(pids.size, 2);
}

onEachTransport("a busy listener", (options) => {
  it("brings a child and moves clients to it; the child retires, and finishes its download", needsCores, async (t) => {
    const server = await startProbed(t, { ...options, tuning: GROWING, config: COSTLY });
    assert.equal((await server.board()).children.length, 1);
    const agent = new http.Agent({ keepAlive: true });
    await loadUntilShared(() => () => server.request("/a.txt", { agent }));
    agent.destroy();
    const downloads = [];
    for (let n = 0; n < 12; n++) downloads.push(await server.download());
    const idle = await Promise.all(Array.from({ length: 8 }, () => keptAlive(server)));
    await server.board((board) => serving(board).length === 1);
    for (const finish of downloads) assert.equal(await finish(), BIG_BYTES);
    for (const connection of idle) {
      connection.send("GET /a.txt HTTP/1.0\r\n\r\n");
      assert.equal((await connection.closed).match(/HTTP\/1\.1 200/g).length, 2);
    }
    await server.board(({ children }) => children.length === 1);
  });
});

it("moves HTTP/2 clients by GOAWAY, and loses no request", needsCores, async (t) => {
  const server = await startProbed(t, { tuning: GROWING, config: COSTLY });
  await loadUntilShared(() => {
    let session;
    t.after(() => session.destroy());
    const get = () => {
      if (!session || session.closed) session = server.session();
      return ask(session, "/a.txt");
    };
    // A client refuses its own stream if GOAWAY comes before it has left, and sends it again (RFC 9113 §8.7).
    return () => get().catch((error) => (/code 7$/.test(error.message) ? get() : Promise.reject(error)));
  });
});

describe("a child that is short of descriptors", () => {
  it("brings more children, and closes no idle connection meanwhile", async (t) => {
    const launchOptions = { wrapper: ["sh", "-c", 'ulimit -n 150 && exec "$@"', "sh"] };
    const tuning = "ServerLimit 4\nWorkerThreads 1\n";
    const server = await startProbed(t, { tuning, config: "KeepAliveTimeout 60", launchOptions });
    const open = [];
    for (let n = 0; n < 200; n++) open.push(await keptAlive(server));
    await until(async () => serving(await server.board()).length >= 3);
    for (const connection of open) {
      connection.send("GET /a.txt HTTP/1.0\r\n\r\n");
      assert.equal((await connection.closed).match(/HTTP\/1\.1 200/g).length, 2);
    }
  });
});

it("shares MaxRequestWorkers among more children than it can fill", needsCores, async (t) => {
  const config = `${COSTLY}\nThreadsPerChild 40\nMaxRequestWorkers 40`;
  const server = await startProbed(t, { tuning: GROWING, config });
  const agent = new http.Agent({ keepAlive: true });
  t.after(() => agent.destroy());
  await loadUntilShared(() => () => server.request("/a.txt", { agent }));
  await server.board(({ children }) => String(children.map(({ report }) => report?.slots)) === "20,20");
});
