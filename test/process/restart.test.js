import assert from "node:assert/strict";
import fs from "node:fs";
import http from "node:http";
import { it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { onEachTransport } from "../support/server.js";
import { Site } from "../support/site.js";
import { allGone, BIG_BYTES, keptAlive, linesOf, startProbed, TWO_CHILDREN } from "./support.js";

const MAX_REQUESTS_PER_CLIENT = 5000;

onEachTransport("a graceful restart", (options) => {
  it("loses no request and no log line", async (t) => {
    const config = `CustomLog logs/file.log %q\nCustomLog "|$cat >>\${ROOT}/logs/piped.log" %q`;
    const server = await startProbed(t, { ...options, config, tuning: TWO_CHILDREN });
    const sent = [];
    let isOver = false;
    const client = async (agent, id) => {
      for (let n = 0; !isOver && n < MAX_REQUESTS_PER_CLIENT; n++) {
        sent.push(`?${id}-${n}`);
        assert.equal((await server.request(`/a.txt?${id}-${n}`, { agent })).text, "a");
        await sleep(5);
      }
    };
    const restarts = async () => {
      for (let n = 0; n < 3; n++) await server.restart();
      await allGone((await server.board(({ generation }) => generation === 3)).children.flatMap(oldPid));
      isOver = true;
    };
    const oldPid = ({ generation, pid }) => (generation < 3 ? [pid] : []);
    const agent = new http.Agent({ keepAlive: true });
    await Promise.all([...[agent, agent, false, false].map(client), restarts()]);
    server.run.child.kill("SIGTERM");
    await server.run.exited;
    for (const log of ["file", "piped"]) assert.deepEqual(linesOf(server.read(`logs/${log}.log`)).sort(), sent.sort());
  });

  it("finishes downloads across generations, beyond ServerLimit", async (t) => {
    const server = await startProbed(t, options);
    const downloads = [];
    for (let generation = 1; generation <= 2; generation++) {
      downloads.push(await server.download());
      await server.restart();
      await server.board(
        ({ children }) =>
          children.filter(({ state, report }) => state === "draining" && !report?.isAccepting).length === generation,
      );
    }
    for (const finish of downloads) assert.equal(await finish(), BIG_BYTES);
    await server.board(({ children }) => children.length === 1);
  });

  it("answers a busy keep-alive connection with Connection: close", async (t) => {
    const server = await startProbed(t, options);
    const connection = await keptAlive(server);
    connection.send("GET /a.txt?hold=1 HTTP/1.1\r\nHost: x\r\n\r\n");
    await server.restart();
    await server.board(({ children: [{ report }] }) => report?.isAccepting === false);
    server.write("release", "");
    assert.match(await connection.closed, /\r\n\r\naHTTP\/1\.1 200 .*Connection: close\r\n.*\r\na$/s);
  });
});

it("keeps the old configuration when the new one is broken, and takes the next good one", async (t) => {
  const server = await startProbed(t);
  const child = await server.childPid();
  const faults = { "DocumentRot x": /httpd\.conf:\d+.*DocumentRot/, "CustomLog no/log %h": /cannot open the log/ };
  for (const [config, report] of Object.entries(faults)) {
    server.configure(config);
    server.run.child.kill("SIGUSR1");
    await server.logged(new RegExp(`${report.source}.*\n.*previous configuration keeps serving`));
    assert.equal(await server.childPid(), child);
  }
  server.configure("ErrorDocument 404 renewed");
  await server.restart();
  await allGone([child]);
  assert.equal((await server.get("/none")).text, "renewed");
});

it("restarts after the directory that it was started in is removed", async (t) => {
  const site = new Site();
  const server = await startProbed(t, { launchOptions: { cwd: site.root } });
  site.remove();
  await server.restart();
  assert.equal(await server.status("/a.txt"), 200);
});

it("reopens the logs on a graceful restart", async (t) => {
  const server = await startProbed(t, { config: "CustomLog logs/access.log %U" });
  const child = await server.childPid();
  fs.renameSync(server.path("logs/access.log"), server.path("logs/access.log.1"));
  await server.restart();
  await allGone([child]);
  await server.get("/after");
  assert.equal(await server.logged(/after/, "logs/access.log"), "/after\n");
  assert.equal(server.read("logs/access.log.1"), "/a.txt\n");
});
