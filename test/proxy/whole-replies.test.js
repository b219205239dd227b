import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { it } from "node:test";
import { onEachProtocol, startServer } from "../support/server.js";

const SIZES = [1, 1000, 16 * 1024, 16 * 1024 + 1, 70_000];
const AT_ONCE = 20;

const contentOf = (path) => Buffer.alloc(Number(path.split("/")[1]), path).toString();

onEachProtocol("replies that come together", (options) => {
  it("each reach their own client, whole or in part, though their buffers are reused", async (t) => {
    const held = [];
    const upstream = http.createServer((request, response) => {
      const content = contentOf(request.url);
      if (held.push(() => response.setHeader("Content-Length", content.length).end(content)) === AT_ONCE)
        for (const answer of held.splice(0)) answer();
    });
    await once(upstream.listen(0, "127.0.0.1"), "listening");
    t.after(() => upstream.close().closeAllConnections());
    const config = `ProxyPass / http://127.0.0.1:${upstream.address().port}/`;
    const server = await startServer(t, { ...options, config });
    for (const headers of [{}, {}, { Range: "bytes=0-99" }, { Range: "bytes=0-99" }]) {
      const paths = Array.from({ length: AT_ONCE }, (_, n) => `/${SIZES[n % SIZES.length]}/${n}`);
      const answers = await Promise.all(paths.map((path) => server.get(path, headers)));
      for (const [n, { status, text }] of answers.entries())
        assert.equal(text, contentOf(paths[n]).slice(0, status === 206 ? 100 : undefined));
    }
  });
});
