import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gunzipSync } from "node:zlib";
import { sharedServer } from "../support/server.js";
import { FRESH, STALE, startOrigin, textsOf, twice } from "./support.js";

const origin = await startOrigin();
const TEMPLATE = '<!--#echo var="HTTP_X_NAME" -->';
const named = (name) => ({ "X-Name": name });
const page = (headers, text) => (request, response) => {
  const isSame = request.headers["if-none-match"] !== undefined;
  response.writeHead(isSame ? 304 : 200, { ...headers, "Content-Type": "text/html" }).end(text);
};
const fragment = origin.route(FRESH, "/plain");

describe("the cache among the filters", () => {
  const server = sharedServer({
    files: {
      "htdocs/local/page.shtml": `${TEMPLATE}<!--#include virtual="${fragment.path}" -->`,
      "htdocs/local/script.cgi": `#!/bin/sh\nprintf 'Cache-Control: max-age=0\\nETag: "1"\\nContent-Type: text/plain\\n\\n'\necho $$\n`,
    },
    config: `CacheRoot cache
CacheQuickHandler Off
CacheHeader On
Options +Includes +ExecCGI
AddOutputFilter INCLUDES .shtml
AddHandler cgi-script .cgi
ProxyPass /local !
${origin.pass}
<LocationMatch "^/(plain|gzip|set|type|local)/">
  CacheEnable disk
</LocationMatch>
<Location /gzip>
  SetOutputFilter DEFLATE
  Header append X-Added once
</Location>
<Location /set>
  SetOutputFilter CACHE;INCLUDES
</Location>
<Location /type>
  AddOutputFilterByType CACHE;INCLUDES text/html
</Location>`,
  });

  it("caches only the sections that enable it", async () => {
    assert.equal(await twice(server, origin.route(FRESH, "/plain").path), "1 1");
    assert.equal(await twice(server, origin.route(FRESH, "/other").path), "1 2");
  });

  it("stores what compression and Header have made, and runs neither again", async () => {
    const text = "text ".repeat(50);
    const route = origin.route(page(FRESH, text), "/gzip");
    for (let round = 0; round < 2; round++) {
      const { body, headers } = await server.get(route.path, { "Accept-Encoding": "gzip" });
      assert.deepEqual([gunzipSync(body).toString(), headers["x-added"]], [text, "once"]);
      assert.equal((await server.get(route.path)).text, text);
    }
    assert.equal(route.requests.length, 2);
  });

  it("keeps compression's Vary when a 304 brings its own", async () => {
    const text = "text ".repeat(50);
    const route = origin.route(
      page({ "Cache-Control": "max-age=0", "Last-Modified": new Date(0).toUTCString(), Vary: "X-V" }, text),
      "/gzip",
    );
    await server.get(route.path, { "Accept-Encoding": "gzip" });
    route.reply = (_, response) => response.writeHead(304, { ...FRESH, Vary: "X-V" }).end();
    assert.equal((await server.get(route.path, { "Accept-Encoding": "gzip" })).headers.vary, "X-V,Accept-Encoding");
    route.reply = page(FRESH, text);
    assert.equal((await server.get(route.path)).text, text);
  });

  for (const prefix of ["/set", "/type"]) {
    it(`runs the filters after CACHE for each client (${prefix})`, async () => {
      const route = origin.route(page(FRESH, TEMPLATE), prefix);
      assert.equal(await textsOf(server, route.path, named("a"), named("b"), named("c")), "a b c");
      assert.equal(route.requests.length, 1);
    });

    it(`runs them after a revalidation and in place of an error too (${prefix})`, async () => {
      const route = origin.route(page(STALE, TEMPLATE), prefix);
      assert.equal(await textsOf(server, route.path, named("a"), named("b")), "a b");
      route.reply = (_, response) => response.writeHead(503).end();
      assert.equal(await textsOf(server, route.path, named("c")), "c");
      route.reply = ({ socket }) => !socket.destroy();
      assert.equal(await textsOf(server, route.path, named("d")), "d");
    });
  }

  it("caches a part of a page", async () => {
    assert.equal(await textsOf(server, "/local/page.shtml", named("a"), named("b")), "a1 b1");
  });

  it("revalidates a script's response by its ETag", async () => {
    const [first, second] = [await server.get("/local/script.cgi"), await server.get("/local/script.cgi")];
    assert.deepEqual(
      [second.status, second.text, second.headers["x-cache"]],
      [200, first.text, "REVALIDATE from localhost"],
    );
  });
});
