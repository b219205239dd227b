/** A cached errand and the cached plan for its reply must keep nothing of the request that made them. */
import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, before, it } from "node:test";
import { gzipSync } from "node:zlib";
import { cacheHits } from "../proxy/errands-support.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const MODIFIED = "Sat, 01 Jan 2000 00:00:00 GMT";
const record = (type, text) => String.fromCharCode(1, type, 0, 1, text.length >> 8, text.length & 255, 0, 0) + text;

function pairsOf(bytes) {
  const pairs = {};
  let at = 0;
  const take = (count) => {
    at += count;
    return bytes.subarray(at - count, at);
  };
  const length = () => (bytes[at] < 128 ? take(1)[0] : take(4).readUInt32BE() & 0x7fffffff);
  const text = (count) => take(count).toString("latin1");
  while (at < bytes.length) {
    const [nameBytes, valueBytes] = [length(), length()];
    pairs[text(nameBytes)] = text(valueBytes);
  }
  return pairs;
}

function requestIn(bytes) {
  const streams = { 1: [], 4: [], 5: [] };
  for (let at = 0; at + 8 <= bytes.length; at += 8 + bytes.readUInt16BE(at + 4))
    streams[bytes[at + 1]].push(bytes.subarray(at + 8, at + 8 + bytes.readUInt16BE(at + 4)));
  const isWhole = bytes.toString("latin1").endsWith(record(5, ""));
  return isWhole && { ...pairsOf(Buffer.concat(streams[4])), body: Buffer.concat(streams[5]).toString() };
}

onEachTransport("cached FastCGI requests", (options) => {
  const connections = [];
  const application = net.createServer((socket) => {
    const seen = { bytes: Buffer.alloc(0), isClosed: false };
    connections.push(seen);
    socket.on("error", () => {}).on("close", () => (seen.isClosed = true));
    socket.on("data", (piece) => {
      seen.bytes = Buffer.concat([seen.bytes, piece]);
      const request = requestIn(seen.bytes);
      if (!request) return;
      const status = request.HTTP_X_STATUS ? `Status: ${request.HTTP_X_STATUS}\n` : "";
      const head = `${status}Set-Cookie: a=${request.QUERY_STRING}\nSet-Cookie: b=2\nX-Own: ${request.HTTP_COOKIE}\nLast-Modified: ${MODIFIED}\n\n`;
      socket.end(record(6, head + JSON.stringify(request)) + record(3, "\0".repeat(8)), "latin1");
    });
  });
  const server = sharedServer({
    ...options,
    files: { "htdocs/a.php": "", "htdocs/logged.php": "", "htdocs/early.php": "", "htdocs/inflated.php": "" },
    config: `<Files *.php>
        SetHandler proxy:unix:\${ROOT}/f.sock|fcgi://app
      </Files>
      <Files logged.php>
        Header set X-Id %{UNIQUE_ID}e
      </Files>
      <Files early.php>
        RequestHeader set X-Id %{UNIQUE_ID}e
      </Files>
      <Files inflated.php>
        SetInputFilter DEFLATE
      </Files>
      <Location /status>
        SetHandler server-status
      </Location>
      <Directory \${ROOT}/htdocs>
        RewriteEngine On
        RewriteRule ^pages/ a.php
      </Directory>`,
  });
  before(() => once(application.listen({ path: server.path("f.sock"), writableAll: true }), "listening"));
  after(() => application.close());

  it("gives each request its own variables, body and cookies", async () => {
    const ports = new Set();
    for (let count = 1; count <= 6; count++) {
      const body = "x".repeat(count);
      const options = { method: "POST", headers: { Cookie: `c=${count}`, Connection: "close" }, body };
      const { headers, text } = await server.request(`/a.php?${count}`, options);
      const seen = JSON.parse(text);
      assert.deepEqual(
        [seen.QUERY_STRING, seen.REQUEST_URI, seen.HTTP_COOKIE, seen.CONTENT_LENGTH, seen.body],
        [`${count}`, `/a.php?${count}`, `c=${count}`, `${count}`, body],
      );
      assert.deepEqual([headers["set-cookie"], headers["x-own"]], [[`a=${count}`, "b=2"], `c=${count}`]);
      ports.add(seen.REMOTE_PORT);
    }
    assert.ok(ports.size > 1);
  });

  it("needs no worker for a repeated request, behind a rewrite too", async () => {
    for (const path of ["/a.php", "/pages/one"]) {
      const ask = (count) => server.request(`${path}?${count}`, { headers: { Cookie: `c=${count}` } });
      for (let count = 0; count < 3; count++) await ask(count);
      const before = await cacheHits(server);
      const ids = new Set();
      for (let count = 3; count < 8; count++) ids.add(JSON.parse((await ask(count)).text).UNIQUE_ID);
      assert.deepEqual([(await cacheHits(server)) - before, ids.size], [5, 5], path);
    }
  });

  it("gives the application the UNIQUE_ID that the phases see, before it or after", async () => {
    for (let count = 0; count < 3; count++) {
      const { headers, text } = await server.get("/logged.php");
      assert.match(headers["x-id"], /^[\w-]{27}$/);
      assert.equal(JSON.parse(text).UNIQUE_ID, headers["x-id"]);
      const early = JSON.parse((await server.get("/early.php")).text);
      assert.equal(early.UNIQUE_ID, early.HTTP_X_ID);
    }
  });

  it("answers a condition from the script's Last-Modified, and only when there is one", async () => {
    for (const [since, status] of [[], [], [MODIFIED, 304], ["Fri, 31 Dec 1999 00:00:00 GMT"], [MODIFIED, 304], []]) {
      const response = await server.request("/a.php", { headers: since && { "If-Modified-Since": since } });
      assert.equal(response.status, status ?? 200);
    }
  });

  it("measures a body that an input filter changes", async () => {
    for (const count of [100, 200, 300]) {
      const options = { method: "POST", headers: { "Content-Encoding": "gzip" }, body: gzipSync("x".repeat(count)) };
      const seen = JSON.parse((await server.request("/inflated.php", options)).text);
      assert.deepEqual([seen.CONTENT_LENGTH, seen.body], [`${count}`, "x".repeat(count)]);
    }
  });

  it("passes on any final status", async () => {
    for (const status of [600, 999, 404, 600])
      assert.equal((await server.request("/a.php", { headers: { "X-Status": status } })).status, status);
  });

  it("never ends a body that was cut short", async () => {
    const earlier = connections.length;
    const socket = net.connect(server.port, "127.0.0.1");
    socket.write(`POST /a.php HTTP/1.1\r\nHost: a\r\nContent-Length: 90000\r\n\r\n${"x".repeat(40_000)}`);
    await until(() => connections[earlier]?.bytes.length > 16_000, "the body's start");
    socket.destroy();
    await until(() => connections[earlier].isClosed, "the application's connection to close");
    assert.equal(requestIn(connections[earlier].bytes), false);
  });
});
