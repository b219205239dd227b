import assert from "node:assert/strict";
import { once } from "node:events";
import os from "node:os";
import { it } from "node:test";
import { statusesIn } from "../support/client.js";
import { descriptorsOf, probe, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer, startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { bodyIn, CLOSE, exchange, get, head, post, stalledDownload } from "../support/wire.js";

const files = { "htdocs/a": "<a>", "htdocs/b": "<b>", "htdocs/large": `<large>${".".repeat(300_000)}` };
const namesIn = (text) => [...text.matchAll(/\r\n\r\n<(a|b|large)>/g)].map(([, name]) => name);
const hasIpv6 = Object.values(os.networkInterfaces()).some((list) => list.some(({ address }) => address === "::1"));

onEachTransport("a connection", (options) => {
  const server = sharedServer({ ...options, files, config: "KeepAliveTimeout 600\nMaxKeepAliveRequests 0" });

  it("stays open until the client asks to close it", async () => {
    const connection = await server.connect();
    connection.send(get("/a"));
    await connection.receive(/<a>/);
    connection.send(get("/missing"));
    await connection.receive(/<\/html>/);
    connection.send(get("/b", CLOSE) + get("/a"));
    assert.deepEqual(statusesIn(await connection.closed), [200, 404, 200]);
    assert.match(connection.received, /Connection: close\r\n\r\n<b>$/);
  });

  it("answers pipelined requests in order, whether hits, misses or large", async () => {
    const names = Array.from({ length: 60 }, (_, i) => ["a", "large", "b", "a"][i % 4]);
    const requests = names.map((name, i) => get(`${"/".repeat(1 + (i % 7))}${name}`));
    assert.deepEqual(namesIn(await exchange(server, requests.join("") + get("/b", CLOSE))), [...names, "b"]);
  });

  it("answers a pipeline longer than what it reads ahead", async () => {
    const text = await exchange(server, get("/large") + get("/a").repeat(5000) + get("/b", CLOSE));
    assert.deepEqual(namesIn(text), ["large", ...Array(5000).fill("a"), "b"]);
  });

  it("gives HEAD the length and no content", async () => {
    const requests = ["/large", "/missing"].map((target) => head(`HEAD ${target} HTTP/1.1`));
    const parts = (await exchange(server, requests.join("") + get("/a", CLOSE))).split("\r\n\r\n");
    assert.match(parts[0], /Content-Length: 300007/);
    assert.deepEqual(
      parts.map((part) => part.slice(0, 12)),
      ["HTTP/1.1 200", "HTTP/1.1 404", "HTTP/1.1 200", "<a>"],
    );
  });

  it("closes after HTTP/1.0 unless asked to keep alive", async () => {
    const kept = "GET /a HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n";
    const text = await exchange(server, `${kept}GET /b HTTP/1.0\r\n\r\n${kept}`);
    assert.deepEqual(namesIn(text), ["a", "b"]);
    assert.match(text, /Connection: Keep-Alive\r\n\r\n<a>/);
  });

  it("answers all that a half-closed client sent", async () => {
    const connection = await server.connect();
    connection.socket.end(get("/large") + get("/./b") + get("/a"));
    assert.deepEqual(namesIn(await connection.closed), ["large", "b", "a"]);
  });

  for (const [part, text] of [
    ["head", "GET /a HTTP/1.1\r\nHost: loc"],
    ["body", `${post("/a", "Content-Length: 10")}short`],
  ]) {
    it(`answers 400 when input ends within a ${part}`, async () => {
      const connection = await server.connect();
      connection.socket.end(text);
      assert.deepEqual(statusesIn(await connection.closed), [400]);
    });
  }

  it("lingers, so that a client that is still sending gets the refusal and no reset", async () => {
    const connection = await server.connect({ allowHalfOpen: true });
    connection.send(post("/a", "Content-Length: nonsense"));
    await once(connection.socket, "end");
    connection.socket.end(Buffer.alloc(8 << 20));
    const [hadError] = await once(connection.socket, "close");
    assert.equal(hadError, false);
    assert.deepEqual(statusesIn(connection.received), [400]);
  });

  it("closes after each response with KeepAlive Off", async (t) => {
    const own = await startServer(t, { ...options, files, config: "KeepAlive Off" });
    assert.equal(bodyIn(await exchange(own, get("/a") + get("/b"))), "<a>");
  });

  it("counts down MaxKeepAliveRequests as httpd does", async (t) => {
    const own = await startServer(t, { ...options, files, config: "MaxKeepAliveRequests 2" });
    const text = await exchange(own, get("/a", "Connection: keep-alive").repeat(5));
    assert.deepEqual(text.match(/max=\d+|Connection: close/g), ["max=2", "max=1", "Connection: close"]);
  });

  it("is idle for KeepAliveTimeout even after a stray blank line", async (t) => {
    const own = await startServer(t, { ...options, files, config: "KeepAliveTimeout 100ms" });
    // Had the blank line begun a head, this older one would time out first.
    const older = await own.connect();
    older.send("GET /b HTTP/1.0\r\n");
    assert.deepEqual(namesIn(await exchange(own, `${post("/a", "Content-Length: 1")}x\r\n`)), ["a"]);
    older.send("\r\n");
    assert.deepEqual(namesIn(await older.closed), ["b"]);
  });

  it("works over IPv6", { skip: !hasIpv6 && "no IPv6 loopback" }, async (t) => {
    const config = "Listen [::1]:0\n<Location /a>\nRequire ip ::1\n</Location>";
    const own = await startServer(t, { ...options, files, config });
    assert.equal((await own.request("/a", { host: "::1", port: own.ports[1] })).text, "<a>");
    assert.equal(await own.status("/a"), 403);
  });
});

onEachTransport("timeouts", (options) => {
  const server = sharedServer(withProbe({ ...options, files, config: "Timeout 1\nKeepAliveTimeout 100ms" }));

  it("end connections on which the client does nothing", { concurrency: true }, async (t) => {
    const cases = {
      "before a request, silently": ["", []],
      "after a request, silently": [get("/a"), [200]],
      "within a head, with 408": ["GET /a HTTP/1.1\r\nHost", [408]],
      "within a discarded body, with 408": [`${post("/a", "Content-Length: 9")}abc`, [408]],
      "within a body being read, with 408": [`${post("/probe/digest", "Content-Length: 9")}abc`, [408]],
    };
    const tests = Object.entries(cases).map(([name, [text, statuses]]) =>
      t.test(name, async () => assert.deepEqual(statusesIn(await exchange(server, text)), statuses)),
    );
    const download = t.test("within a download", async () => {
      const connection = await stalledDownload(server, "/probe/pieces?10000");
      await until(async () => (await probe(server, "state")).openStreams === 0);
      connection.socket.resume();
      assert.doesNotMatch((await connection.closed).slice(-10), /\r\n0\r\n\r\n$/);
    });
    await Promise.all([...tests, download]);
  });

  it("end a lingering close that the client never completes", async (t) => {
    const { pid } = await probe(server, "state");
    const sockets = () => descriptorsOf(pid).filter((target) => target.startsWith("socket:"));
    const before = new Set(sockets());
    const connection = await server.connect({ allowHalfOpen: true });
    t.after(() => connection.socket.destroy());
    connection.send("nonsense\r\n");
    await once(connection.socket, "end");
    assert.deepEqual(statusesIn(connection.received), [400]);
    await until(() => sockets().every((socket) => before.has(socket)));
  });
});
