import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { gunzipSync } from "node:zlib";
import { STATUS } from "../status/support.js";
import { statusesIn } from "../support/client.js";
import { onEachProtocol, sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";
import { CHUNKED, CLOSE, chunks, exchange, get } from "../support/wire.js";
import { cacheHits, sized, startRawBackend, warm } from "./errands-support.js";

const PAGE = "a cat sat. ".repeat(20_000);
const queryOf = (head) => /\?(\S*)/.exec(head)?.[1] ?? "";
const backend = await startRawBackend({
  own: (socket, head) => socket.write(sized("200 OK", head, `Set-Cookie: id=${queryOf(head)}`, "Set-Cookie: b=1")),
  challenge: (socket, head) => socket.write(sized("401 No", "theirs", `WWW-Authenticate: Basic ${queryOf(head)}`)),
  digits: sized("200 OK", "0123456789", 'ETag: "a"'),
  missing: sized("404 Not Found", "theirs"),
  sorry: sized("200 OK", "sorry"),
  small: sized("200 OK", PAGE.slice(0, 110), "Content-Type: text/html"),
  large: `HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n${CHUNKED}\r\n\r\n${chunks(PAGE)}`,
});

/** Resolves to the result of `act`, and to how many requests it took to the upstream. */
async function counting(act) {
  const before = backend.asked.length;
  return [await act(), backend.asked.length - before];
}

onEachProtocol("a cached route", (options) => {
  const server = sharedServer({
    ...options,
    config: `${STATUS}ProxyPass /app/ ${backend.url}/
      CustomLog logs/access.log "%U%q %>s %b %{Set-Cookie}o"
      <Location /app/filtered/>
        AddOutputFilterByType SUBSTITUTE;DEFLATE text/html
        Substitute s/cat/tiger/
      </Location>
      <Location /app/edited/>
        Header edit Set-Cookie ^id= ID=
      </Location>
      <Location /app/overridden/>
        ProxyErrorOverride On
        ErrorDocument 401 "ours"
        ErrorDocument 404 /app/overridden/sorry
      </Location>`,
  });

  it("gives each client its own request and reply, asks once for each, and counts the hits", async () => {
    const ids = Array.from({ length: 20 }, (_, id) => id);
    await warm(server, "/app/own?first", { cookie: "c=first" });
    const before = await cacheHits(server);
    const [responses, asked] = await counting(() =>
      Promise.all(ids.map((id) => server.get(`/app/own?${id}`, { cookie: `c=${id}` }))),
    );
    assert.equal(asked, ids.length);
    for (const [id, { text, headers }] of responses.entries()) {
      assert.match(text, new RegExp(`^GET /own\\?${id} HTTP/1.1\r\n.*cookie: c=${id}\r\n`, "s"));
      assert.deepEqual(headers["set-cookie"], [`id=${id}`, "b=1"]);
    }
    assert.equal((await cacheHits(server)) - before, ids.length);
    await server.logged(
      new RegExp(`^/app/own\\?7 200 ${responses[7].body.length} id=7, ?b=1$`, "m"),
      "logs/access.log",
    );
  });

  it("keeps a value that a module has read from the next client", async () => {
    await warm(server, "/app/edited/own?1");
    assert.deepEqual((await server.get("/app/edited/own?2")).headers["set-cookie"], ["ID=2", "b=1"]);
  });

  it("cuts ranges from small content, and leaves conditions to the upstream", async () => {
    await warm(server, "/app/digits", { range: "bytes=0-0" });
    assert.equal((await server.get("/app/digits", { range: "bytes=2-4" })).text, "234");
    assert.deepEqual(await counting(() => server.status("/app/digits", { range: "bytes=50-" })), [416, 1]);
    assert.equal(await server.status("/app/digits", { "if-none-match": '"a"' }), 200);
  });

  it("filters content, whole or streamed", async () => {
    for (const [name, page] of Object.entries({ small: PAGE.slice(0, 110), large: PAGE })) {
      for (let round = 0; round < 2; round++) {
        const [{ body }, asked] = await counting(() =>
          server.get(`/app/filtered/${name}`, { "accept-encoding": "gzip" }),
        );
        assert.ok(gunzipSync(body).toString() === page.replaceAll("cat", "tiger"), name);
        assert.equal(asked, 1);
      }
    }
  });

  it("overrides an error's page, and keeps its status and its own challenge", async () => {
    await warm(server, "/app/overridden/challenge?one");
    const { status, text, headers } = await server.get("/app/overridden/challenge?two");
    assert.deepEqual([status, text, headers["www-authenticate"]], [401, "ours", "Basic two"]);
    const [page, asked] = await counting(() => server.get("/app/overridden/missing"));
    assert.deepEqual([page.status, page.text, asked], [404, "sorry", 2]);
  });

  // Node's HTTPS client will not send these.
  if (options.protocol === "https") return;

  it("passes on no control character or space in a query", async () => {
    await warm(server, "/app/own?ab");
    const before = backend.asked.length;
    for (const odd of [" ", "\t", "\f", "\r", "\n", "\x01", "\x7f"]) {
      const target = `/app/own?a${odd}b`;
      if (options.protocol) await assert.rejects(server.get(target));
      else assert.deepEqual(statusesIn(await exchange(server, get(target, CLOSE))), [400]);
    }
    assert.equal(backend.asked.length, before);
  });
});

describe("what a cached route depends on", () => {
  const server = sharedServer({
    files: {
      users: `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}\n`,
      "htdocs/dir/.htaccess": `RewriteEngine On\nRewriteRule ^ ${backend.url}/echo [P]\n`,
    },
    config: `${STATUS}ProxyPass /app/ ${backend.url}/
      <Directory \${ROOT}/htdocs>
        AllowOverride All
      </Directory>
      <Location /app/private>
        AuthType Basic
        AuthName private
        AuthUserFile users
        Require valid-user
      </Location>`,
  });

  it("includes the password file", async () => {
    const headers = { authorization: `Basic ${btoa("ann:secret")}` };
    await warm(server, "/app/private", headers);
    assert.deepEqual(await counting(() => server.status("/app/private", headers)), [200, 1]);
    assert.deepEqual(await counting(() => server.status("/app/private", { authorization: "Basic eDp5" })), [401, 0]);
    server.write("users", "");
    assert.deepEqual(await counting(() => server.status("/app/private", headers)), [401, 0]);
  });

  it("includes .htaccess", async () => {
    await warm(server, "/dir/page");
    assert.deepEqual(await counting(() => server.status("/dir/page")), [200, 1]);
    server.write("htdocs/dir/.htaccess", `Require all denied\n${server.read("htdocs/dir/.htaccess")}`);
    assert.deepEqual(await counting(() => server.status("/dir/page")), [403, 0]);
  });

  it("leaves out the client's address, which is sent all the same", async () => {
    await warm(server, "/app/echo");
    const { text } = await server.request("/app/echo", { localAddress: "127.0.0.2" });
    assert.match(text, /X-Forwarded-For: 127\.0\.0\.2\r\n/);
  });

  it("includes whether the upstream is down, until its retry= time is over", async (t) => {
    const site = new Site();
    t.after(() => site.remove());
    const path = site.path("app.sock");
    const first = await startRawBackend({}, { path, writableAll: true });
    const proxy = await startServer(t, { config: `${STATUS}ProxyPass /app/ unix:${path}|http://app/ retry=2` });
    await warm(proxy, "/app/echo");
    first.close();
    assert.equal(await proxy.status("/app/echo"), 503);
    const second = await startRawBackend({}, { path, writableAll: true });
    assert.deepEqual([await proxy.status("/app/echo"), second.asked.length], [503, 0]);
    await until(async () => (await proxy.status("/app/echo")) === 200);
    assert.equal(second.asked.length, 1);
  });
});
