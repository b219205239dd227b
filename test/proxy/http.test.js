import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { after, describe, it } from "node:test";
import zlib from "node:zlib";
import { closeOf, echo, echoed, nextHeld, startBackend } from "../support/backends.js";
import { openStream } from "../support/http2.js";
import { sharedServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { CHUNKED, CLOSE, chunks, exchange, post, stalledDownload } from "../support/wire.js";

const MEBIBYTE = Buffer.alloc(1 << 20, "pinion");
const backend = await startBackend({
  held() {},
  fields: (_, response) =>
    response
      .writeHead(302, "Look There", {
        Connection: "X-Hop",
        "X-Hop": "1",
        "X-Bytes": "\xe9\xff",
        Location: `${backend.url}/there`,
        "Set-Cookie": ["a=1", "b=2"],
      })
      .end(),
  sized: (_, response) => response.writeHead(200, { "Content-Length": 5 }).end("hello"),
  unchanged: (_, response) => response.writeHead(304, { "Content-Length": 5 }).end(),
  locked: (_, response) => response.writeHead(401, { "WWW-Authenticate": "Basic" }).end("theirs"),
  wide: (_, response) => response.writeHead(200, { "X-Wide": "x".repeat(3000) }).end(),
});
backend.server.on("checkContinue", (request, response) => {
  if (request.url === "/refuse") return response.writeHead(403).end();
  response.writeContinue();
  echo(request, response);
});
const directory = new Site();
after(() => directory.remove());
await startBackend({}, { socketPath: directory.path("app.sock") });
fs.chmodSync(directory.path("app.sock"), 0o777);

/** Writes until the peer has taken nothing for a while, and resolves to the mebibytes written. */
async function writeUntilStalled(stream, most) {
  for (let count = 1; count < most; count++) {
    if (stream.write(MEBIBYTE)) continue;
    const drained = await once(stream, "drain", { signal: AbortSignal.timeout(400) }).catch(() => false);
    if (!drained) return count;
  }
  return most;
}

describe("proxying over HTTP", () => {
  const pooled = (name, parameters) => `ProxyPass /${name}/ ${backend.url}/${name}/ ${parameters}`;
  const server = sharedServer({
    config: `ProxyVia On
      ProxyPass /unix/ unix:${directory.path("app.sock")}|http://app/
      ${pooled("one", "max=1 acquire=100")}
      ${pooled("queue", "max=1")}
      ${pooled("once", "disablereuse=On")}
      ${pooled("brief", "ttl=100ms")}
      ${pooled("spare", "smax=0")}
      ${pooled("least", "smax=0 min=1")}
      ${pooled("narrow", "responsefieldsize=1000")}
      ProxyPass / ${backend.url}/
      ProxyPassReverse / ${backend.url}/
      SetEnvIf Request_URI ^/closing proxy-nokeepalive
      SetEnvIf Request_URI ^/fresh proxy-initial-not-pooled
      SetEnvIf Request_URI ^/measured proxy-sendcl
      SetEnvIf Request_URI ^/chunked proxy-sendchunked
      <Location /ours>
        ProxyPreserveHost On
        ProxyAddHeaders Off
        ProxyErrorOverride On
        Proxy100Continue Off
        RequestHeader set X-Trusted yes
      </Location>`,
  });

  async function reuses(path) {
    const first = await echoed(server, path);
    return (await echoed(server, path)).connection === first.connection;
  }

  it("says who asked, keeps bytes, and drops hop-by-hop headers", async () => {
    const sent = { Host: "a.test", Connection: "X-Hop", "X-Hop": "1", "X-Forwarded-For": "x", "X-Bytes": "\xe9" };
    const { url, headers } = await echoed(server, "/a%20b?c", { headers: sent });
    assert.equal(url, "/a%20b?c");
    assert.equal(headers.host, `127.0.0.1:${backend.port}`);
    assert.equal(headers["x-forwarded-for"], "x, 127.0.0.1");
    assert.equal(headers["x-forwarded-host"], "a.test");
    assert.equal(headers["x-bytes"], "\xe9");
    assert.equal(headers["x-hop"], undefined);
    assert.match(headers.via, /^1\.1 localhost/);
  });

  it("preserves Host, and lets no client remove a configured header", async () => {
    const { headers } = await echoed(server, "/ours", { headers: { Host: "a.test", Connection: "X-Trusted" } });
    assert.deepEqual([headers.host, headers["x-trusted"], headers["x-forwarded-for"]], ["a.test", "yes", undefined]);
  });

  it("returns the upstream's headers, with its URLs reversed", async () => {
    const { headers } = await server.get("/fields");
    assert.equal(headers.location, `http://127.0.0.1:${server.port}/there`);
    assert.deepEqual(
      [headers["set-cookie"], headers["x-bytes"], headers["x-hop"]],
      [["a=1", "b=2"], "\xe9\xff", undefined],
    );
  });

  it("passes on responses that have a length and no content", async () => {
    assert.equal((await server.request("/sized", { method: "HEAD" })).headers["content-length"], "5");
    assert.equal(await server.status("/unchanged"), 304);
  });

  it("overrides an error's page, and keeps its challenge", async () => {
    const { status, headers, text } = await server.get("/ours/locked");
    assert.deepEqual([status, headers["www-authenticate"]], [401, "Basic"]);
    assert.doesNotMatch(text, /theirs/);
  });

  it("reaches a Unix socket", async () => assert.equal((await echoed(server, "/unix/x")).headers.host, "app"));

  it("gives a chunked body a length if it is short, or on demand", async () => {
    const framing = async (path, body) => {
      const seen = await echoed(server, path, { method: "POST", headers: { "Transfer-Encoding": "chunked" }, body });
      assert.equal(seen.body, body);
      return seen.headers["content-length"] ?? seen.headers["transfer-encoding"];
    };
    assert.equal(await framing("/x", "abc"), "3");
    assert.equal(await framing("/chunked", "abc"), "chunked");
    assert.equal(await framing("/x", "x".repeat(300_000)), "chunked");
    assert.equal(await framing("/measured", "x".repeat(300_000)), "300000");
  });

  it("lets the upstream answer an expectation, unless told not to", async () => {
    const expecting = (path) => post(path, "Expect: 100-continue", "X-Bytes: \xe9", CHUNKED, CLOSE);
    assert.match(await exchange(server, expecting("/refuse")), /^HTTP\/1.1 403/);
    for (const path of ["/x", "/ours"]) {
      const connection = await server.connect();
      connection.send(expecting(path));
      await connection.receive(/100 Continue/);
      connection.send(chunks("ab"));
      assert.match(await connection.closed, /"x-bytes":"\xc3\xa9".*"body":"ab"/);
      assert.equal(connection.received.includes('"expect"'), path === "/x");
    }
  });

  it("reuses connections as the parameters and variables say", async () => {
    for (const path of ["/x", "/least/"]) assert.equal(await reuses(path), true, path);
    for (const path of ["/once/", "/spare/", "/closing", "/fresh"]) assert.equal(await reuses(path), false, path);
  });

  it("closes a connection that has been idle for its ttl", async () => {
    const { connection } = await echoed(server, "/brief/");
    await closeOf(backend.sockets[connection - 1]);
    assert.notEqual((await echoed(server, "/brief/")).connection, connection);
  });

  it("queues beyond max, for as long as acquire allows", async () => {
    const seen = await Promise.all([1, 2, 3, 4].map(() => echoed(server, "/queue/")));
    assert.equal(new Set(seen.map(({ connection }) => connection)).size, 1);
    const first = server.status("/one/held");
    const held = await nextHeld(backend);
    assert.equal(await server.status("/one/x"), 503);
    held.end();
    assert.deepEqual([await first, await server.status("/one/x")], [200, 200]);
  });

  it("limits the response's head", async () => {
    assert.deepEqual([await server.status("/wide"), await server.status("/narrow/wide")], [200, 502]);
  });

  it("makes the upstream wait for a slow client", async () => {
    const download = stalledDownload(server, "/held");
    const held = await nextHeld(backend);
    assert.ok((await writeUntilStalled(held, 200)) < 200);
    held.end("the end");
    const { socket } = await download;
    let tail = "";
    socket.removeAllListeners("data");
    for await (const text of socket) {
      tail = (tail + text).slice(-30);
      if (tail.endsWith("\r\n0\r\n\r\n")) break;
    }
    assert.match(tail, /the end/);
  });

  it("makes the client wait for a slow upstream", async () => {
    const sent = http.request({ host: "127.0.0.1", port: server.port, path: "/held", method: "PUT", agent: false });
    const [held, count] = await Promise.all([nextHeld(backend), writeUntilStalled(sent, 200)]);
    assert.ok(count < 200);
    sent.end();
    let bytes = 0;
    for await (const piece of held.req) bytes += piece.length;
    assert.equal(bytes, count * MEBIBYTE.length);
    held.end();
    (await once(sent, "response"))[0].resume();
  });
});

describe("server-sent events", () => {
  const server = sharedServer({ protocol: "h2c", config: `ProxyPass / ${backend.url}/\nSetOutputFilter DEFLATE` });

  async function expectEach(held, events) {
    for (const event of ["data: 1\n\n", "data: 2\n\n"]) {
      held.write(event);
      assert.equal(String((await once(events, "data"))[0]), event);
    }
    held.end();
    await once(events.resume(), "end");
  }

  async function opened() {
    const held = await nextHeld(backend);
    held.writeHead(200, { "Content-Type": "text/event-stream" }).flushHeaders();
    return held;
  }

  it("arrive one by one when compressed", async () => {
    const headers = { "Accept-Encoding": "gzip" };
    const sent = http.get({ host: "127.0.0.1", port: server.port, path: "/held", agent: false, headers });
    const [held, [response]] = await Promise.all([opened(), once(sent, "response")]);
    await expectEach(held, response.pipe(zlib.createGunzip()));
  });

  it("arrive one by one over HTTP/2", async (t) => {
    const session = server.session();
    t.after(() => session.destroy());
    const stream = openStream(session, "/held", { headers: { "accept-encoding": "gzip" } });
    await expectEach(await opened(), stream.pipe(zlib.createGunzip()));
  });

  it("leave HTTP/2 uploads working", async () => {
    assert.equal((await echoed(server, "/x", { method: "POST", body: "abc" })).body, "abc");
  });
});
