import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { sharedServer, startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { FRESH, filesIn, STALE, startOrigin, textsOf, twice } from "./support.js";

const origin = await startOrigin();
const IN_MEMORY = `CacheSocache shmcb\nCacheEnable socache /\nCacheHeader On\n${origin.pass}`;
const sized = (size) =>
  origin.route((_, response) => response.writeHead(200, { ...FRESH, "Content-Length": size }).end("x".repeat(size)));

describe("the store in memory", () => {
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1",
    config: `${IN_MEMORY}CacheSocacheMaxSize 2K
CacheRoot cache
CacheEnable disk /
<Location /brief>
  CacheSocacheMinTime 0
  CacheSocacheMaxTime 0
</Location>`,
  });

  it("is shared by the children", async () => {
    assert.match(await textsOf(server, origin.route(FRESH).path, ...Array(20).fill({})), /^1( 1){19}$/);
  });

  it("leaves to the next type what is too large with its headers", async () => {
    for (const [size, filesOnDisk] of [
      [1500, 0],
      [2040, 1],
    ]) {
      const route = sized(size);
      await twice(server, route.path);
      assert.deepEqual([route.requests.length, filesIn(server.path("cache")).length], [1, filesOnDisk]);
    }
  });

  it("keeps a response for as long as CacheSocacheMinTime and CacheSocacheMaxTime say", async () => {
    assert.equal(await twice(server, origin.route(STALE).path), "1 1");
    assert.equal(await twice(server, origin.route(STALE, "/brief").path), "1 2");
    assert.equal(await twice(server, origin.route(FRESH, "/brief").path), "1 2");
  });

  it("is private to the server's user, and ends with a restart", async (t) => {
    const own = await startServer(t, { config: IN_MEMORY + (process.getuid() === 0 ? "User nobody" : "") });
    const mark = own.root;
    const { path } = origin.route({ ...FRESH, "X-Mark": mark });
    assert.equal(await twice(own, path), "1 1");
    const holdsMark = (folder) => {
      try {
        return filesIn(folder).some(
          (file) => /pinion-v1/.test(file.path) && fs.readFileSync(file.path, "utf8").includes(mark),
        );
      } catch {
        return false; // Another server's.
      }
    };
    const folders = fs.readdirSync("/dev/shm").filter((name) => name.startsWith("pinion-"));
    const folder = folders.map((name) => `/dev/shm/${name}`).find(holdsMark);
    assert.equal(fs.statSync(folder).mode & 0o77, 0);
    own.run.child.kill("SIGUSR1");
    await until(() => !fs.existsSync(folder));
    assert.equal(await twice(own, path), "2 2");
  });

  it("stands in for a type that other servers would share, with a warning", async (t) => {
    const modules = ["cache", "cache_socache", "socache_memcache", "socache_redis", "proxy", "proxy_http"];
    const site = await startServer(t, {
      config: `${modules.map((name) => `LoadModule ${name}_module modules/mod_${name}.so`).join("\n")}
        CacheSocache memcache:${new URL(origin.url).host}\nMemcacheConnTTL 30\nRedisTimeout 5s
        CacheDefaultExpire -1\nCacheLastModifiedFactor 0.5x\nCacheEnable socache /\n${origin.pass}`,
    });
    assert.equal(await twice(site, origin.route(FRESH).path), "1 1");
    const { stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
    assert.match(stderr, /warning: CacheSocache: memcache is not contacted/);
    assert.doesNotMatch(stderr, /has no module/);
  });
});
