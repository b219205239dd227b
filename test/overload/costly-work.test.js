import assert from "node:assert/strict";
import fs from "node:fs";
import net from "node:net";
import { describe, it } from "node:test";
import { WorkQueue } from "../../dist/src/api/costly-work.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

/** As much of a request as a queue uses. */
function client(timeoutMs = 60_000) {
  const stoppers = [];
  const channel = { markRunning() {}, beginWaiting() {} };
  return {
    exchange: { channel, onStop: (stop) => stoppers.push(stop) },
    inputs: { forbidCaching() {} },
    settings: () => ({ timeoutMs }),
    log() {},
    leave: () => stoppers.map((stop) => stop()),
  };
}

it("equal work is done once, and taken over when its client leaves", async () => {
  const queue = new WorkQueue("tests", 1);
  const clients = Array.from({ length: 5 }, () => client());
  let begun = 0;
  const work = async (pause) => {
    if (++begun === 1) clients[0].leave();
    await pause();
    return "made";
  };
  const results = clients.map((each, at) => queue.share(each, at < 4 ? "same" : "other", work));
  clients[4].leave();
  const values = (await Promise.allSettled(results)).map(({ value }) => value);
  assert.deepEqual(values, [undefined, "made", "made", "made", undefined]);
  assert.equal(begun, 2);
  assert.ok(queue.isIdle);
});

it("a request that waits longer than Timeout for its turn gets 503", async () => {
  const queue = new WorkQueue("tests", 1);
  const late = () => queue.run(client(1), async () => "made");
  await assert.rejects(queue.run(client(), late), { status: 503 });
  assert.equal(await late(), "made");
});

const COUNTER = `let count = 0;
export default {
  name: "counter", summary: "Counts the listings that are made.", cacheable: true, defaults: {},
  fixups(request) {
    if (request.main && request.uri.endsWith("/first")) count++;
    request.headersOut.set("Listings", String(count));
  },
};`;

describe("costly work", () => {
  const server = sharedServer({
    config: `ThreadsPerChild 2\nMaxRequestWorkers 2\nPlanCache Off\nLoadModule counter_module counter.mjs
      Options Indexes FollowSymLinks
      <Files secret>\nRequire expr "%{HTTP:Key} == 'right'"\n</Files>
      <Location /locked>\nAuthType Basic\nAuthName a\nAuthUserFile users\nRequire valid-user\n</Location>`,
    files: {
      "counter.mjs": COUNTER,
      users: `endless:$2y$31$${"a".repeat(53)}\nquick:$2y$04$${"a".repeat(53)}\n`,
      "htdocs/a.txt": "a",
      "htdocs/d/first": "",
      "htdocs/d/secret": "",
    },
  });
  const basic = (credentials) => `Basic ${btoa(credentials)}`;

  it("leaves the slots to others, and ends with its clients", async () => {
    const sockets = [];
    for (let at = 0; at < 6; at++) {
      const socket = net.connect(server.port, "127.0.0.1");
      const head = `GET /locked HTTP/1.1\r\nHost: a\r\nAuthorization: ${basic(`endless:${at}`)}\r\n\r\n`;
      await new Promise((resolve) => socket.write(head, resolve));
      sockets.push(socket);
    }
    for (let at = 0; at < 3; at++) assert.equal(await server.status("/a.txt"), 200);
    for (const socket of sockets) socket.resetAndDestroy();
    assert.equal(await server.status("/locked", { Authorization: basic("quick:wrong") }), 401);
  });

  it("shares a large listing only among clients that may see the same", async () => {
    for (let at = 0; at < 4000; at++) fs.linkSync(server.path("htdocs/a.txt"), server.path(`htdocs/d/f${at}`));
    const keys = Array.from({ length: 12 }, (_, at) => (at % 2 ? "right" : "wrong"));
    const pages = await Promise.all(keys.map((Key) => server.get("/d/", { Key })));
    for (const [at, { text }] of pages.entries()) {
      assert.equal(text.includes("secret"), keys[at] === "right");
      assert.equal(text.match(/href="f\d/g).length, 4000);
    }
    assert.ok(Number((await server.get("/a.txt")).headers.listings) <= 6);
  });

  it("sends the whole of a listing that streams", async () => {
    server.write("htdocs/long/a", "");
    for (let at = 0; at < 5000; at++)
      fs.linkSync(server.path("htdocs/a.txt"), server.path(`htdocs/long/${"n".repeat(240)}${at}`));
    const { text, headers } = await server.get("/long/");
    assert.equal(text.match(/href="n/g).length, 5000);
    assert.equal(Number(headers["content-length"]), text.length);
    assert.match(text, /<\/html>\n$/);
  });

  it("shows a change to a request that came while a listing was being made", async () => {
    const made = async () => (await server.get("/a.txt")).headers.listings;
    const before = await made();
    const earlier = server.get("/d/");
    await until(async () => (await made()) !== before, "the listing to begin");
    server.write("htdocs/d/newcomer", "");
    assert.match((await server.get("/d/")).text, /newcomer/);
    await earlier;
  });
});
