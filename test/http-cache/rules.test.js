import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, it } from "node:test";
import { cacheHits } from "../proxy/errands-support.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { FRESH, ON_DISK, STALE, startOrigin, textsOf, twice } from "./support.js";

const origin = await startOrigin();
const LONG_AGO = "Mon, 15 Jan 2024 12:00:00 GMT";
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toUTCString();
const withStatus = (status, headers) => (_, response) => {
  response.statusCode = status;
  return headers;
};

const server = sharedServer({
  files: { "htdocs/local/file.txt": "first", "htdocs/local/error.txt": "sorry" },
  config: `${ON_DISK}CacheDetailHeader On
Protocols h2c http/1.1
CacheDisable /off/
CacheDisable /status
CacheIgnoreHeaders X-Secret
CacheIgnoreURLSessionIdentifiers sid
CustomLog logs/access.log "%U %{cache-status}e"
CustomLog logs/hits.log "%U %{Age}o" env=cache-hit
ProxyPass /local !
ProxyPass /status !
${origin.pass}
<Location /status>
  SetHandler server-status
</Location>
<Location /lenient>
  CacheStorePrivate On
  CacheStoreNoStore On
  CacheStoreExpired On
  CacheIgnoreNoLastMod On
  CacheStaleOnError Off
  CacheMinFileSize 0B
  CacheMaxFileSize 1K
</Location>
<Location /documented>
  ErrorDocument 502 /local/error.txt
</Location>`,
});

describe("what is stored", () => {
  const cases = [
    ["max-age", FRESH, "1 1"],
    ["s-maxage before max-age", { "Cache-Control": "max-age=0, s-maxage=600" }, "1 1"],
    ["Expires", { Expires: inSeconds(600) }, "1 1"],
    ["an old Last-Modified", { "Last-Modified": LONG_AGO }, "1 1"],
    ["a 404 with a lifetime", withStatus(404, FRESH), "1 1"],
    ["no lifetime and no validator", {}, "1 2"],
    ["a 404 without a lifetime", withStatus(404, { "Last-Modified": LONG_AGO }), "1 2"],
    ["a 500 with some other Cache-Control", withStatus(500, { "Cache-Control": "no-transform" }), "1 2"],
    ["a part", withStatus(206, { ...FRESH, "Content-Range": "bytes 0-0/9" }), "1 2"],
    ["an Expires in the past", { Expires: LONG_AGO }, "1 2"],
    ["an Expires that is no date", { Expires: "0" }, "1 2"],
    ["a max-age that is no number", { "Cache-Control": "max-age=soon" }, "1 2"],
    ["an Age beyond the lifetime", { ...FRESH, Age: "601" }, "1 2"],
    ["no-store", { "Cache-Control": "max-age=600, No-Store" }, "1 2"],
    ["private", { "Cache-Control": ["max-age=600", "private"] }, "1 2"],
    ["no-cache", { "Cache-Control": "max-age=600, no-cache" }, "1 2"],
    ["Vary: *", { ...FRESH, Vary: "Accept, *" }, "1 2"],
  ];
  for (const [title, reply, expected] of cases) {
    it(`${expected === "1 1" ? "reuses" : "does not reuse"} a response with ${title}`, async () => {
      assert.equal(await twice(server, origin.route(reply).path), expected);
    });
  }

  it("stores what the CacheStore directives allow", async () => {
    for (const reply of [{}, { "Cache-Control": "private, no-store, max-age=600" }])
      assert.equal(await twice(server, origin.route(reply, "/lenient").path), "1 1");
    const { path } = origin.route({ Expires: LONG_AGO, ETag: '"1"' }, "/lenient");
    assert.equal(await twice(server, path), "1 1");
  });

  it("keeps to the bounds on a response's size", async () => {
    const count = async (size, prefix, isChunked) => {
      const route = origin.route((_, response) => {
        response.setHeader("Cache-Control", "max-age=600");
        if (isChunked) response.flushHeaders();
        response.end("x".repeat(size));
      }, prefix);
      assert.equal((await twice(server, route.path)).length, 2 * size + 1);
      return route.requests.length;
    };
    assert.deepEqual([await count(0), await count(0, "/lenient"), await count(1024, "/lenient")], [2, 1, 1]);
    assert.deepEqual([await count(1025, "/lenient"), await count(1_000_001, "", true)], [2, 2]);
  });

  it("needs a stated lifetime for a query, and tells queries apart but for a session's id", async () => {
    assert.equal(await twice(server, `${origin.route({ "Last-Modified": LONG_AGO }).path}?a`), "1 2");
    const { path } = origin.route(FRESH);
    const texts = [];
    for (const end of ["?a=1", "?a=2", "?sid=x&a=1", ";sid=y?a=2"]) texts.push((await server.get(path + end)).text);
    assert.deepEqual(texts, ["1", "2", "1", "2"]);
  });

  it("leaves out what CacheDisable names, however it is spelled", async () => {
    const { path } = origin.route(FRESH, "/off");
    assert.equal(await twice(server, path.replace("off", "x/../%6fff")), "1 2");
  });

  it("does not store the fields that are ignored or private", async () => {
    const reply = { "Cache-Control": 'max-age=600, private="X-Own"', "X-Own": "1", "X-Secret": "1", "X-Kept": "1" };
    const { path } = origin.route(reply);
    const seen = async () => Object.keys((await server.get(path)).headers).filter((name) => /^x-[osk]/.test(name));
    assert.deepEqual([await seen(), await seen()], [["x-own", "x-secret", "x-kept"], ["x-kept"]]);
  });

  it("keeps a response for each value of what it varies by", async () => {
    const { path } = origin.route({ ...FRESH, Vary: "Accept-Language" });
    const [de, fr] = [{ "Accept-Language": "de" }, { "Accept-Language": "fr" }];
    assert.equal(await textsOf(server, path, de, fr, {}, de, fr, {}), "1 2 3 1 2 3");
  });
});

describe("a hit", () => {
  it("is answered by the listener, whose Age grows in either protocol", async () => {
    const { path } = origin.route({ ...FRESH, Age: "9" });
    await until(async () => {
      const before = await cacheHits(server);
      await textsOf(server, path, {}, {}, {});
      return (await cacheHits(server)) - before >= 3;
    });
    const session = server.session();
    const inHttp2 = () => new Promise((resolve) => session.request({ ":path": path }).on("response", resolve).resume());
    const first = Number((await inHttp2()).age);
    assert.ok(first >= 9);
    await until(async () => Number((await server.get(path)).headers.age) > first && (await inHttp2()).age > first);
    session.close();
    await server.logged(new RegExp(`${path} 1\\d\n`), "logs/hits.log");
  });

  it("ends with the response's freshness", async () => {
    const { path } = origin.route({ "Cache-Control": "max-age=602", Age: "600" });
    await until(async () => (await server.get(path)).text !== "1");
  });

  it("answers HEAD, ranges and conditions, for content of any length", async () => {
    for (const content of [randomBytes(100), randomBytes(300_000)]) {
      const route = origin.route((_, response) => response.writeHead(200, { ...FRESH, ETag: '"1"' }).end(content));
      await server.get(route.path);
      assert.deepEqual((await server.get(route.path)).body, content);
      assert.deepEqual((await server.get(route.path, { Range: "bytes=10-19" })).body, content.subarray(10, 20));
      assert.equal(await server.status(route.path, { "If-None-Match": '"1"' }), 304);
      const { headers } = await server.request(route.path, { method: "HEAD" });
      assert.equal(headers["content-length"], String(content.length));
      assert.equal(route.requests.length, 1);
    }
  });

  it("never comes from the answer to a HEAD", async () => {
    const { path } = origin.route(FRESH);
    await server.request(path, { method: "HEAD" });
    assert.equal(await twice(server, path), "2 2");
  });

  it("is reported in headers and in the log", async () => {
    const { path } = origin.route(FRESH);
    const [miss, hit] = [await server.get(path), await server.get(path)];
    assert.deepEqual([miss.headers["x-cache"], hit.headers["x-cache"]], ["MISS from localhost", "HIT from localhost"]);
    assert.equal(hit.headers["x-cache-detail"], '"cache hit" from localhost');
    assert.equal(hit.headers.date, miss.headers.date);
    await server.logged(
      new RegExp(`${path} cache miss: attempting entity save\n${path} cache hit\n`),
      "logs/access.log",
    );
  });

  it("heeds the request's Cache-Control", async () => {
    const { path } = origin.route({ ...FRESH, Age: "100" });
    const asking = (...values) => textsOf(server, path, ...values.map((value) => ({ "Cache-Control": value })));
    assert.equal(await server.status(path, { "Cache-Control": "only-if-cached" }), 504);
    assert.equal(await asking("x", "no-store", "only-if-cached", "no-cache", "max-age=300"), "1 2 1 3 3");
    assert.equal(await asking("max-age=50", "min-fresh=100", "min-fresh=550"), "4 4 5");
    const stale = origin.route(STALE);
    await server.get(stale.path);
    assert.equal(
      (await server.get(stale.path, { "Cache-Control": "max-stale" })).headers.warning,
      "110 Response is stale",
    );
  });
});

describe("revalidation", () => {
  it("gives the stored content with the 304's headers", async () => {
    const route = origin.route({ ...STALE, "X-Old": "1", "X-Both": "1" });
    await server.get(route.path);
    route.reply = { ...STALE, ...FRESH, "X-Both": "2" };
    for (const status of ["REVALIDATE", "HIT"]) {
      const { text, headers } = await server.get(route.path);
      assert.deepEqual([text, headers["x-old"], headers["x-both"]], ["1", "1", "2"]);
      assert.equal(headers["x-cache"], `${status} from localhost`);
    }
  });

  it("applies the client's own conditions and range afterwards", async () => {
    const route = origin.route(STALE);
    await server.get(route.path);
    assert.equal(await server.status(route.path, { "If-None-Match": '"1"' }), 304);
    assert.equal(await server.status(route.path, { Range: "bytes=0-0" }), 206);
    assert.equal(route.requests.at(-1).headers.range, undefined);
  });

  it("asks again without conditions after a 304 that is about something else", async () => {
    const route = origin.route(STALE);
    await server.get(route.path);
    route.reply = ({ headers }, response) => {
      if (headers["if-none-match"]) response.statusCode = 304;
      return { ETag: '"2"' };
    };
    const { status, text } = await server.get(route.path);
    assert.deepEqual([status, text], [200, "3"]);
  });

  it("works for a file", async () => {
    const ask = () => server.get("/local/file.txt", { "Cache-Control": "max-age=0" });
    await ask();
    assert.equal((await ask()).headers["x-cache"], "REVALIDATE from localhost");
    server.write("htdocs/local/file.txt", "second");
    assert.equal((await server.get("/local/file.txt")).text, "first");
    assert.equal((await ask()).text, "second");
  });

  it("forgets a response whose successor may not be stored", async () => {
    const route = origin.route(STALE);
    await server.get(route.path);
    route.reply = { "Cache-Control": "no-store" };
    assert.equal(await textsOf(server, route.path, {}, { "Cache-Control": "max-stale" }), "2 3");
  });
});

describe("CacheStaleOnError", () => {
  const cut = ({ socket }) => !socket.destroy();
  const after = async (failure, first, prefix) => {
    const route = origin.route(first, prefix);
    await server.get(route.path);
    route.reply = failure;
    return server.get(route.path);
  };

  it("stands in for an upstream's error, the server's own, and an ErrorDocument", async () => {
    for (const [failure, prefix] of [[withStatus(503, { "X-Of-Error": "1" })], [cut], [cut, "/documented"]]) {
      const { status, text, headers } = await after(failure, STALE, prefix);
      assert.deepEqual([status, text, headers.warning], [200, "1", "111 Revalidation failed"]);
      assert.equal(headers["x-of-error"], undefined);
    }
  });

  it("does not where the response or the configuration forbids it", async () => {
    for (const control of ["max-age=0, must-revalidate", "s-maxage=0", "no-cache"])
      assert.equal((await after(cut, { ...STALE, "Cache-Control": control })).status, 502);
    assert.equal((await after(withStatus(503, {}), STALE, "/lenient")).status, 503);
    assert.equal((await after(cut, { ...STALE, "Cache-Control": "no-cache" }, "/documented")).text, "sorry");
  });
});

describe("invalidation", () => {
  it("ends every variant after an unsafe method that succeeds, every time", async () => {
    const { path } = origin.route({ ...FRESH, Vary: "X-V" });
    const both = () => textsOf(server, path, { "X-V": "a" }, { "X-V": "b" }, { "X-V": "a" });
    let count = 0;
    for (const method of ["POST", "POST", "PUT", "DELETE", "PATCH"]) {
      await server.request(path, { method });
      await server.request(path, { method, headers: { Authorization: "Basic YTpi" } });
      count += 4;
      assert.equal(await both(), `${count - 1} ${count} ${count - 1}`);
    }
    await server.logged(/cache invalidated by PATCH/, "logs/access.log");
  });

  it("does not follow a failure or a safe method", async () => {
    const route = origin.route(FRESH);
    await server.get(route.path);
    await server.request(route.path, { method: "OPTIONS" });
    route.reply = withStatus(403, {});
    await server.request(route.path, { method: "POST" });
    assert.equal((await server.get(route.path)).text, "1");
  });

  it("reaches the Location, on the same host only", async () => {
    const { path } = origin.route(FRESH);
    await server.get(path);
    for (const [host, expected] of [
      ["http://other.test", "1"],
      ["", "2"],
    ]) {
      await server.request(origin.route(withStatus(303, { Location: host + path })).path, { method: "POST" });
      assert.equal((await server.get(path)).text, expected);
    }
  });
});
