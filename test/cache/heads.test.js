import assert from "node:assert/strict";
import { it } from "node:test";
import { cached, withProbe } from "../support/probe.js";
import { onEachProtocol, startServer } from "../support/server.js";
import { until } from "../support/wait.js";

const files = { "htdocs/a.txt": "hello" };

onEachProtocol("the head of a cached plan", (options) => {
  it("gets new dates each second, and is otherwise the same", async (t) => {
    const config = "ExpiresActive On\nExpiresDefault A3600";
    const server = await startServer(t, withProbe({ ...options, files, config }));
    const { etag } = (await cached(server, "/a.txt")).headers;
    const ask = async () => [await server.get("/a.txt"), await server.get("/a.txt", { "If-None-Match": etag })];
    const first = await ask();
    await until(() => Date.now() >= Date.parse(first[1].headers.date) + 1000);
    for (const [at, { status, headers }] of (await ask()).entries()) {
      const { date, expires } = headers;
      assert.equal(status, [200, 304][at]);
      assert.ok(Date.parse(date) > Date.parse(first[at].headers.date), date);
      assert.equal(Date.parse(expires) - Date.parse(date), 3_600_000);
      assert.deepEqual({ ...headers }, { ...first[at].headers, date, expires });
    }
  });
});

it("sends the response that was checked, whatever a log hook does to it", { timeout: 15_000 }, async (t) => {
  const late = String.raw`export default {
    name: "late",
    log(request) {
      request.headersOut.set("X-Late", "a\r\nX-Split: \0");
      request.status = 404;
    },
  };`;
  const config = "LoadModule late_module ./late.mjs";
  const server = await startServer(t, { files: { ...files, "late.mjs": late }, config });
  const { status, headers, text } = await server.get("/a.txt");
  assert.deepEqual([status, text, headers["x-late"], headers["x-split"]], [200, "hello", undefined, undefined]);
});
