import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { Server, sharedServer, startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { FRESH, filesIn, ON_DISK, STALE, startOrigin, twice } from "./support.js";

const origin = await startOrigin();
const sending = (content) => (_, response) => response.writeHead(200, FRESH).end(content);

/** A route that leaves its responses in `held`, unanswered. */
function holding(route) {
  const held = [];
  route.reply = (_, response) => !held.push(response);
  return held;
}

describe("the store on disk", () => {
  const OLD = { "cache/aB/cd/efghijklmnopqrstuv.header": "httpd's", "cache/0a/stuvwxyz.data": "x".repeat(500_000) };
  const server = sharedServer({ files: OLD, config: `${ON_DISK}CacheRootSize 400K\n${origin.pass}` });
  const stored = () => filesIn(server.path("cache/pinion-v1"));
  const another = (t, options) =>
    startServer(t, { config: `${ON_DISK}CacheRoot ${server.path("cache")}\n${origin.pass}`, ...options });
  const SAME_HOST = { Host: "site.test" };

  it("stays within CacheRootSize, keeps the newest, and leaves httpd's files alone", async () => {
    let route;
    for (let count = 0; count < 40; count++) {
      route = origin.route(sending(randomBytes(count % 2 ? 50_000 : 5000)));
      await server.get(route.path);
      assert.ok(stored().reduce((sum, { size }) => sum + size, 0) <= 400 << 10);
    }
    await until(async () => (await server.get(route.path)).headers["x-cache"].startsWith("HIT"));
    for (const [name, content] of Object.entries(OLD)) assert.equal(server.read(name), content);
  });

  it("is for its user's eyes only", () => {
    for (const { path } of stored()) assert.equal(fs.statSync(path, { throwIfNoEntry: false })?.mode & 0o77, 0);
  });

  it("shows another process's store and invalidation to the next request", async (t) => {
    const other = await another(t);
    const { path } = origin.route(FRESH);
    for (let count = 1; count < 9; count += 2) {
      assert.equal((await other.get(path, SAME_HOST)).text, String(count));
      for (let hit = 0; hit < 20; hit++) assert.equal((await server.get(path, SAME_HOST)).text, String(count));
      await other.request(path, { method: "POST", headers: SAME_HOST });
    }
  });

  it("takes a damaged or missing file for a miss", async () => {
    const content = randomBytes(40_000);
    const routes = [origin.route(sending(content)), origin.route(sending(content.subarray(0, 900)))];
    const damages = [
      ({ path, size }) => fs.truncateSync(path, size - 1),
      ({ path, size }) => size > 30_000 && fs.truncateSync(path, 100),
      ({ path }) => fs.writeFileSync(path, "\0\0\n"),
      () => server.remove("cache/pinion-v1"),
    ];
    server.remove("cache/pinion-v1");
    for (const { path } of routes) await twice(server, path);
    for (const damage of damages) {
      for (const file of stored()) damage(file);
      assert.deepEqual((await server.get(routes[0].path)).body, content);
      assert.deepEqual((await server.get(routes[1].path)).body, content.subarray(0, 900));
    }
  });

  it("shows nothing of a response that a killed server was writing, and outlasts it", async (t) => {
    const other = await another(t, { launchOptions: { detached: true } });
    const [whole, cut] = [origin.route(FRESH), origin.route()];
    const held = holding(cut);
    await other.get(whole.path, SAME_HOST);
    const failing = assert.rejects(other.get(cut.path, SAME_HOST));
    (await until(() => held[0])).writeHead(200, FRESH).write(randomBytes(60_000));
    await until(() => filesIn(server.path("cache/pinion-v1/drafts")).some(({ size }) => size > 0));
    const { pid } = other.run.child;
    for (const id of [pid, ...fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g)])
      process.kill(Number(id), "SIGKILL");
    await failing;
    cut.reply = FRESH;
    assert.equal(await twice(server, cut.path, SAME_HOST), "2 2");
    assert.equal((await server.get(whole.path, SAME_HOST)).text, "1");
  });

  it("serves whole responses, and says why, when it cannot be written", async (t) => {
    const limited = await startServer(t, {
      config: ON_DISK + origin.pass,
      launchOptions: { wrapper: ["sh", "-c", 'trap "" XFSZ; ulimit -f 1200; exec "$@"', "sh"] },
    });
    const content = randomBytes(900_000);
    const route = origin.route(sending(content));
    for (let round = 0; round < 2; round++) assert.deepEqual((await limited.get(route.path)).body, content);
    await limited.logged(/the cache in .*pinion-v1 could not be changed: EFBIG/);
    assert.deepEqual(filesIn(limited.path("cache")), []);
  });
});

describe("CacheLock", () => {
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1",
    config: `${ON_DISK}CacheLock On\nCacheLockMaxAge 60\nCacheLockPath locks\n${origin.pass}`,
  });
  const crowd = (path, headersOf = () => ({})) =>
    Promise.all(Array.from({ length: 12 }, async (_, at) => (await server.get(path, headersOf(at))).text));
  const slowly = (headers) => (request, response) => {
    setTimeout(() => response.writeHead(200, headers).end(request.headers["x-v"] ?? "slow"), 100);
    return false;
  };

  it("has one request fetch what many want", async () => {
    const route = origin.route(slowly(FRESH));
    assert.deepEqual(new Set(await crowd(route.path)), new Set(["slow"]));
    assert.equal(route.requests.length, 1);
    await until(() => filesIn(server.path("locks")).length === 0);
  });

  it("gives each waiting request its own variant", async () => {
    const route = origin.route(slowly({ ...FRESH, Vary: "X-V" }));
    assert.equal((await crowd(route.path, (at) => ({ "X-V": String(at % 2) }))).join(""), "01".repeat(6));
    assert.equal(route.requests.length, 2);
  });

  it("lets each fetch its own if the response is private", async () => {
    const route = origin.route(slowly({ "Cache-Control": "private" }));
    assert.equal((await crowd(route.path, (at) => ({ "X-V": String(at % 3) }))).join(""), "012".repeat(4));
  });

  it("gives the others the stale response meanwhile", async () => {
    const route = origin.route(STALE);
    await server.get(route.path);
    const held = holding(route);
    const first = server.get(route.path);
    await until(() => held[0]);
    const { text, headers } = await server.get(route.path);
    assert.deepEqual([text, headers.warning], ["1", "110 Response is stale"]);
    held[0].writeHead(200, FRESH).end("new");
    assert.equal((await first).text, "new");
    assert.equal((await server.get(route.path)).text, "new");
  });

  it("is disregarded once it is older than CacheLockMaxAge", async () => {
    const route = origin.route();
    const held = holding(route);
    const first = server.get(route.path);
    await until(() => held[0]);
    route.reply = FRESH;
    for (const { path } of filesIn(server.path("locks"))) fs.utimesSync(path, 1, 1);
    assert.equal((await server.get(route.path)).text, "2");
    held[0].end();
    await first;
  });
});

describe("the directives", () => {
  it("name their faults", async (t) => {
    const faults = {
      "CacheEnable / disk": /the type comes first/,
      "CacheEnable disk": /an argument is missing/,
      "CacheEnable mem /": /no loaded module provides the type "mem"/,
      "<Directory />\nCacheEnable disk\n</Directory>": /cannot stand inside <Directory>/,
      "CacheRootSize 1": /from 64K/,
      "CacheMaxFileSize many": /"many" is not a size/,
      "CacheKeyBaseURL here": /not an absolute URL/,
      "CacheLastModifiedFactor much": /"much" is not a factor/,
    };
    const check = async (config) => {
      const site = new Server({ config });
      t.after(() => site.stop());
      return (await pinion(["-t", "-f", site.path("httpd.conf")])).stderr;
    };
    const said = await check(Object.keys(faults).join("\n"));
    for (const message of Object.values(faults)) assert.match(said, message);
    assert.match(await check("<Location />\nCacheEnable disk\n</Location>"), /without CacheQuickHandler Off/);
  });
});
