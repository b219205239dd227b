import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { shownLine } from "#src/modules/status/page.js";
import { byteSize, grouped, isoTime, spellDuration } from "#src/modules/status/units.js";
import { sharedServer, startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { holdRequest, readAuto, STATUS } from "./support.js";

const files = { "htdocs/a.txt": "a".repeat(2048), "htdocs/large.bin": Buffer.alloc(32 << 20) };
const LONG_TARGET = `/a.txt?first${"-".repeat(80)}last`;

describe("the status handler", () => {
  const server = sharedServer({ files, config: `${STATUS}ThreadsPerChild 8\nKeepAliveTimeout 60` });

  test("?auto counts requests and bytes, and is never cached", async () => {
    const before = await readAuto(server);
    for (let count = 0; count < 3; count++) await server.get("/a.txt");
    const after = await readAuto(server);
    assert.equal(after["Total Accesses"] - before["Total Accesses"], 4);
    assert.ok(after["Total kBytes"] - before["Total kBytes"] >= 6);
  });

  test("?auto has a letter for each slot, and httpd's formats", async () => {
    const auto = await readAuto(server);
    assert.deepEqual([auto.Scoreboard, auto.BusyWorkers, auto.IdleWorkers], ["W_______", "1", "7"]);
    assert.deepEqual([auto.ParentServerConfigGeneration, auto.ParentServerMPMGeneration], ["1", "0"]);
    assert.match(auto.CurrentTime, /^[A-Z][a-z]+day, \d\d-[A-Z][a-z]{2}-\d{4} \d\d:\d\d:\d\d \S+$/);
    assert.match(auto.CPUUser, /^([1-9]\d*)?(\.\d+)?$/);
  });

  test("connections are counted by what they are doing", async (t) => {
    const [idle, reading, writing] = await Promise.all([server.connect(), server.connect(), server.connect()]);
    t.after(() => [idle, reading, writing].map(({ socket }) => socket.destroy()));
    idle.send("HEAD /a.txt HTTP/1.1\r\nHost: localhost\r\n\r\n");
    reading.send("GET /a.txt HT");
    writing.socket.pause();
    writing.send("GET /large.bin HTTP/1.1\r\nHost: localhost\r\n\r\n");
    await until(async () => {
      const { ConnsAsyncKeepAlive, ConnsAsyncWaitIO, ConnsAsyncWriting, ConnsTotal } = await readAuto(server);
      return [ConnsAsyncKeepAlive, ConnsAsyncWaitIO, ConnsAsyncWriting, ConnsTotal].join() === "1,1,1,4";
    });
  });

  test("?prometheus declares each metric and counts cache hits", async () => {
    for (let count = 0; count < 3; count++) await server.get("/a.txt");
    const { text, headers } = await server.get("/status?prometheus");
    assert.match(headers["content-type"], /^text\/plain; version=0\.0\.4/);
    assert.match(text, /^(# HELP (\w+) .+\n# TYPE \2 (counter|gauge)\n(\2(\{\w+="\w+"\})? [\d.e+-]+\n)+)+$/);
    assert.match(text, /^pinion_cache_lookups_total\{result="hit"\} [1-9]/m);
    assert.match(text, /^pinion_slots\{state="idle"\} 7$/m);
  });

  test("?refresh sets the Refresh header, to 10 unless it gives a positive number", async () => {
    const expected = { "": undefined, "refresh=3": "3", refresh: "10", "refresh=0": "10", "auto&refresh=x%0d": "10" };
    for (const [query, seconds] of Object.entries(expected)) {
      assert.equal((await server.get(`/status?${query}`)).headers.refresh, seconds, query);
    }
  });

  test("requests in progress are listed as text", async (t) => {
    await holdRequest(t, server, '/a.txt?<b>"&\xff');
    await holdRequest(t, server, LONG_TARGET);
    const { text } = await server.get("/status");
    assert.ok(text.includes("GET /a.txt?&lt;b&gt;&quot;&amp;\\xff HTTP/1.1"));
    assert.match(text, /<code>GET \/a\.txt\?first-{47}<\/code>/);
  });

  test("other methods are left to the next handler", async () => {
    assert.equal((await server.request("/status", { method: "POST" })).status, 404);
  });
});

test("ExtendedStatus Off hides requests and totals", async (t) => {
  const server = await startServer(t, { files, config: `${STATUS}ExtendedStatus Off` });
  await holdRequest(t, server, "/a.txt?secret");
  assert.doesNotMatch((await server.get("/status")).text, /secret/);
  const auto = await readAuto(server);
  assert.deepEqual([auto["Total Accesses"], auto.BusyWorkers], [undefined, "1"]);
});

test("SeeRequestTail shows the end of a long request line", async (t) => {
  const server = await startServer(t, { files, config: `${STATUS}SeeRequestTail On` });
  await holdRequest(t, server, LONG_TARGET);
  assert.match((await server.get("/status")).text, /<code>-{50}last HTTP\/1\.1<\/code>/);
});

test("a graceful restart shows both generations, and keeps the totals", async (t) => {
  const server = await startServer(t, { files, config: STATUS });
  await server.get("/a.txt");
  const held = await holdRequest(t, server, "/a.txt");
  server.run.child.kill("SIGUSR1");
  const auto = await until(async () => {
    const fields = await readAuto(server);
    return fields.Stopping === "1" && fields;
  });
  assert.deepEqual([auto.Processes, auto.ParentServerMPMGeneration], ["2", "1"]);
  assert.match((await server.get("/status")).text, /<td>0<\/td><td><span class="warn">draining</);
  held.socket.destroy();
  await until(async () => (await readAuto(server)).Processes === "1");
  assert.ok(Number((await readAuto(server))["Total Accesses"]) > Number(auto["Total Accesses"]));
});

test("figures are written for people", () => {
  assert.deepEqual([0, 1, 90_120].map(spellDuration), ["0 seconds", "1 second", "1 day 1 hour 2 minutes"]);
  assert.deepEqual([0, 1023, 1536, 2 ** 30].map(byteSize), ["0 B", "1023 B", "1.5 KiB", "1.0 GiB"]);
  assert.equal(isoTime(Date.UTC(2024, 0, 5, 0, 7)), "2024-01-05T00:07:00");
  assert.deepEqual([999, 1_234_567].map(grouped), ["999", "1,234,567"]);
});

test("a password in a target is not shown", () => {
  assert.equal(shownLine("GET http://ann:sesame@host/ HTTP/1.1", false), "GET http://ann:XXXXXXXX@host/ HTTP/1.1");
});
