import assert from "node:assert/strict";
import { it } from "node:test";
import { loading } from "../gateways/fcgid-support.js";
import { cached, descriptorsOf, probe, runOf, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer, startServer } from "../support/server.js";

const warmRun = async (server, target, headers) => (await cached(server, target, headers)).headers["x-run"];
const numbered = (count, content) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`htdocs/n${i}`, content]));

const probed = ({ config = "", ...options }) =>
  withProbe({ ...options, config: loading("dir", "file_cache") + config });

onEachTransport("the plan cache", (options) => {
  const files = { "htdocs/hot": "hot", "htdocs/directory/": "" };
  const server = sharedServer(probed({ ...options, files }));

  it("is not split by a query or header that nothing reads", async () => {
    const run = await warmRun(server, "/hot");
    assert.equal(await runOf(server, "/hot?v=1"), run);
    assert.equal(await runOf(server, "/hot", { Cookie: "a=b", "X-Flavour": "mint" }), run);
  });

  it("answers conditions and ranges from the same plan", async () => {
    const { headers } = await cached(server, "/hot");
    const unchanged = await server.get("/hot", { "If-None-Match": headers.etag });
    const part = await server.get("/hot", { Range: "bytes=1-" });
    assert.deepEqual([unchanged.status, part.text], [304, "ot"]);
    assert.deepEqual([unchanged.headers["x-run"], part.headers["x-run"]], [headers["x-run"], headers["x-run"]]);
  });

  it("keeps a plan for each value of a header that is read", async () => {
    const flavours = [undefined, "", "mint", "Mint"];
    const ask = (flavour) => server.get("/probe/flavour", flavour === undefined ? {} : { "X-Flavour": flavour });
    await cached(server, "/probe/flavour");
    const runs = [];
    for (const flavour of flavours) runs.push((await ask(flavour)).headers["x-run"]);
    for (const [i, flavour] of flavours.entries()) {
      const { text, headers } = await ask(flavour);
      assert.deepEqual([text, headers["x-run"]], [flavour ?? "plain", runs[i]]);
    }
  });

  it("does not give one client's query to another", async () => {
    await cached(server, "/directory?one");
    assert.match((await server.get("/directory?two")).headers.location, /\/directory\/\?two$/);
  });

  it("keeps nothing with PlanCache Off", async (t) => {
    const own = await startServer(t, probed({ ...options, files, config: "PlanCache Off" }));
    const runs = new Set();
    for (let i = 0; i < 5; i++) runs.add(await runOf(own, "/hot"));
    assert.equal(runs.size, 5);
  });

  for (const [config, measure, limit, fileBytes] of [
    ["PlanCacheEntries 10", "entries", 10, 10],
    ["FileCacheSize 200K", "bytes", 200 * 1024, 8000],
    ["FileCacheDescriptors 5", "descriptors", 5, 300_000],
  ]) {
    it(`stays within ${config}, and keeps what is hot`, async (t) => {
      const content = "x".repeat(fileBytes);
      const site = { files: { ...numbered(40, content), "htdocs/hot": content }, config };
      const own = await startServer(t, probed({ ...options, ...site }));
      const run = await warmRun(own, "/hot");
      for (let i = 0; i < 40; i++) await own.get(`/n${i}`);
      assert.equal(await runOf(own, "/hot"), run);
      for (let i = 0; i < 40; i++) {
        await warmRun(own, `/n${i}`);
        assert.equal(await runOf(own, "/hot"), run);
      }
      const used = (await probe(own, "cache"))[measure];
      assert.ok(used > limit / 2 && used <= limit, `${used} ${measure}`);
      const open = descriptorsOf((await probe(own, "state")).pid).filter((name) => name.includes("/htdocs/"));
      assert.ok(open.length <= 5, open.join());
    });
  }

  it("keeps a CacheFile, yet does not let its many spellings crowd out other files", async (t) => {
    const site = {
      files: { ...numbered(20, "n"), "htdocs/kept": "kept", "htdocs/spelled": "spelled" },
      config: "PlanCacheEntries 8\nCacheFile htdocs/kept htdocs/spelled",
    };
    const own = await startServer(t, probed({ ...options, ...site }));
    const run = await warmRun(own, "/kept");
    for (let i = 0; i < 12; i++) await warmRun(own, `/${"./".repeat(i)}spelled`);
    for (let i = 0; i < 20; i++) await warmRun(own, `/n${i}`);
    assert.equal(await runOf(own, "/kept"), run);
  });
});
