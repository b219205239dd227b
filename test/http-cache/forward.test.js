import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { FRESH, STALE, startOrigin, twice } from "./support.js";

const [origin, other] = [await startOrigin(), await startOrigin()];

describe("the cache of a forward proxy", () => {
  const server = sharedServer({
    files: { "htdocs/0": "own" },
    config: `CacheRoot cache
CacheEnable disk /
CacheEnable disk ${origin.url}/
CacheDisable http://:/off/
ProxyRequests On
<Proxy *>
  Require local
</Proxy>`,
  });

  it("keeps the URLs that a prefix with a scheme names, apart from the server's own", async () => {
    const { path } = origin.route(FRESH);
    assert.equal(await twice(server, origin.url + path), "1 1");
    assert.equal((await server.get(path, { Host: new URL(origin.url).host })).text, "own");
    assert.equal(await twice(server, other.url + other.route(FRESH).path), "1 2");
    assert.equal(await twice(server, origin.url + origin.route(FRESH, "/off").path), "1 2");
  });

  it("revalidates and invalidates them", async () => {
    const route = origin.route(STALE);
    const url = origin.url + route.path;
    assert.equal(await twice(server, url), "1 1");
    route.reply = { ...STALE, "Cache-Control": "no-store" };
    assert.equal(await twice(server, url), "1 4");
    route.reply = FRESH;
    await server.get(url);
    await server.request(url, { method: "DELETE" });
    assert.equal(await twice(server, url), "7 7");
  });
});
