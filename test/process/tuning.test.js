import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { describe, it } from "node:test";
import { usableCores } from "#src/config/core/tuning.js";
import { until } from "../support/wait.js";
import { allGone, keptAlive, ONE_CHILD, startProbed, TWO_CHILDREN } from "./support.js";

const hold = (server, count) => Array.from({ length: count }, (_, n) => server.status(`/a.txt?hold=${n}`));
const serving = ({ children }) => children.filter(({ state }) => state === "serving").length;
const lacksSs = spawnSync("ss", ["-V"]).status !== 0 && "needs ss";
const listeningOn = (port) => spawnSync("ss", ["-Hltnm", `sport = :${port}`], { encoding: "utf8" }).stdout;

describe("tuning", { concurrency: 3 }, () => {
  it("makes requests beyond MaxRequestWorkers wait, says so, and still answers cache hits", async (t) => {
    const server = await startProbed(t, { tuning: `${ONE_CHILD}ThreadsPerChild 2\nMaxRequestWorkers 2` });
    for (let n = 0; n < 3; n++) await server.get("/a.txt");
    const statuses = hold(server, 5);
    await server.board(({ children: [{ report }] }) => report?.busySlots === 2 && report.waiting === 3);
    await server.logged(/AH00484.*consider raising the MaxRequestWorkers/);
    assert.equal(server.held.length, 2);
    assert.equal(await server.status("/a.txt"), 200);
    server.write("release", "");
    assert.deepEqual(await Promise.all(statuses), Array(5).fill(200));
  });

  it("adds a child below MinSpareThreads, and retires it above MaxSpareThreads", async (t) => {
    const spare = "ThreadsPerChild 2\nMinSpareThreads 1\nMaxSpareThreads 2";
    const server = await startProbed(t, { tuning: `StartServers 1\nServerLimit 2\nWorkerThreads 1\n${spare}` });
    const statuses = hold(server, 2);
    await server.board((board) => serving(board) === 2);
    assert.equal(await server.status("/a.txt?new"), 200);
    server.write("release", "");
    await Promise.all(statuses);
    await server.board(({ children }) => children.length === 1);
  });

  it("stops accepting at the limit that a fractional AsyncRequestWorkerFactor gives", async (t) => {
    const config = "ThreadsPerChild 2\nAsyncRequestWorkerFactor 1.5\nKeepAliveTimeout 60";
    const server = await startProbed(t, { config });
    const open = [];
    for (let n = 0; n < 5; n++) open.push(await keptAlive(server));
    const sixth = keptAlive(server);
    await server.logged(/every child is at its connection limit/);
    await server.board(({ totals }) => totals.connections === 5);
    open[0].socket.destroy();
    assert.match((await sixth).received, /^HTTP\/1\.1 200/);
  });

  for (const name of ["MaxConnectionsPerChild", "MaxRequestsPerChild"]) {
    it(`replaces a child after ${name} connections`, async (t) => {
      const server = await startProbed(t, { config: `${name} 2` });
      const pids = [];
      for (let n = 0; n < 3; n++) pids.push(await server.childPid());
      assert.equal(pids[0], pids[1]);
      assert.notEqual(pids[1], pids[2]);
      await allGone([pids[0]]);
    });
  }

  it("spreads connections evenly over the children", async (t) => {
    const server = await startProbed(t, { tuning: TWO_CHILDREN, config: "KeepAliveTimeout 60" });
    for (let n = 0; n < 100; n++) await keptAlive(server);
    const { children } = await server.board(({ totals }) => totals.connections === 100);
    const counts = children.map(({ report }) => report.connections.keepAlive);
    assert.ok(counts.length === 2 && Math.min(...counts) >= 30, String(counts));
  });

  it("gives the socket its backlog and buffer sizes", { skip: lacksSs }, async (t) => {
    const server = await startProbed(t, { config: "ListenBacklog 77\nSendBufferSize 20000\nReceiveBufferSize 30000" });
    // The kernel doubles a buffer's size, for its own bookkeeping.
    assert.match(listeningOn(server.port), /^LISTEN\s+0\s+77\s.*rb60000,.*tb40000,/s);
  });

  it("accepts only once a client has spoken, with ListenTCPDeferAccept", async (t) => {
    const server = await startProbed(t, { config: "ListenTCPDeferAccept 30\nScoreBoardFile logs/deferred.json" });
    const accepted = () => JSON.parse(server.read("logs/deferred.json") || "{}").totals?.connections;
    const silent = await server.connect();
    t.after(() => silent.socket.destroy());
    await server.get("/a.txt");
    assert.equal(await until(accepted), 1);
    silent.send("GET /a.txt HTTP/1.0\r\n\r\n");
    assert.match(await silent.closed, /^HTTP\/1.1 200/);
  });

  it("opens a socket for each bucket of cores", {
    skip: lacksSs || (usableCores() < 2 && "needs 2 cores"),
  }, async (t) => {
    const server = await startProbed(t, { tuning: TWO_CHILDREN, config: "ListenCoresBucketsRatio 1" });
    assert.equal(listeningOn(server.port).match(/LISTEN/g).length, 2);
    const pids = new Set();
    await until(async () => pids.add(await server.childPid()).size === 2);
  });

  it("applies ThreadStackSize, CoreDumpDirectory and WorkerThreads to a child", async (t) => {
    const config = "ThreadStackSize 2097152\nCoreDumpDirectory held\nMaxMemFree 1024";
    const server = await startProbed(t, { config });
    const { headers } = await server.get("/a.txt");
    assert.equal(headers["x-stack-mib"], "2");
    assert.equal(fs.readlinkSync(`/proc/${headers["x-pid"]}/cwd`), server.path("held"));
    const threadsOf = (pid) => fs.readdirSync(`/proc/${pid}/task`).length;
    const before = threadsOf(headers["x-pid"]);
    server.configure(`${config}\nWorkerThreads 3`);
    await server.restart();
    await allGone([headers["x-pid"]]);
    assert.equal(threadsOf(await server.childPid()), before + 2);
  });
});
