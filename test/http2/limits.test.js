import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { ask, openStream, responseOf } from "../support/http2.js";
import { descriptorsOf, probe, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import {
  converse,
  DATA,
  END_STREAM,
  frame,
  framesIn,
  GOAWAY,
  head,
  nextFrame,
  PREFACE,
  RST_STREAM,
  reset,
  sessionFor,
} from "./frames.js";

const files = { "htdocs/a": "a", "htdocs/large": Buffer.alloc(1 << 20) };
const POST = { ":method": "POST" };
const [NO_ERROR, REFUSED_STREAM, CANCEL] = [0, 7, 8];
const ids = (count) => Array.from({ length: count }, (_, n) => 2 * n + 1);

onEachTransport("HTTP/2's limits", (options) => {
  const config = `H2MaxSessionStreams 4\nLimitRequestFields 10\nKeepAliveTimeout 600\nRedirect 102 /interim
CustomLog logs/access.log "%U%q %>s %X"`;
  const server = sharedServer(withProbe({ ...options, protocol: "h2c", files, config }));

  it("refuses a stream beyond H2MaxSessionStreams", async (t) => {
    const connection = await converse(
      t,
      server,
      ids(5)
        .map((id) => head(id, "/large"))
        .join(""),
    );
    assert.equal((await nextFrame(connection, RST_STREAM, 9)).payload.readUInt32BE(), REFUSED_STREAM);
  });

  it("bounds the target, and the size and number of fields", async () => {
    const fields = (count) => Object.fromEntries(ids(count).map((id) => [`x-${id}`, "1"]));
    assert.equal(await server.status(`/${"a".repeat(9000)}`), 414);
    assert.equal(await server.status("/a", { x: "a".repeat(9000) }), 431);
    assert.equal(await server.status("/a", { cookie: ["a".repeat(5000), "b".repeat(5000)] }), 431);
    assert.equal(await server.status("/a", fields(9)), 200);
    assert.equal(await server.status("/a", fields(10)), 431);
    await assert.rejects(server.get("/a", fields(200)), /reset/);
  });

  for (const code of [CANCEL, NO_ERROR]) {
    it(`disconnects a client that floods it with resets of code ${code}`, async (t) => {
      const connection = await converse(
        t,
        server,
        ids(900)
          .map((id) => head(id, "/a") + reset(id, code))
          .join(""),
      );
      await connection.closed;
      await server.logged(/resets streams too fast/);
    });

    it(`lets go of an upload that is reset with code ${code}`, async (t) => {
      const connection = await converse(t, server, head(1, `/probe/echo?${code}`, POST, 0) + frame(DATA, 0, 1, "part"));
      await nextFrame(connection, DATA, 1);
      connection.send(frame(DATA, 0, 1, "more") + reset(1, code) + head(3, "/a"));
      await nextFrame(connection, DATA, 3);
      await server.logged(new RegExp(`echo\\?${code} 200 X`), "logs/access.log");
    });
  }

  it("bears with a browser that cancels a page's worth of requests", async (t) => {
    const session = sessionFor(t, server);
    for (let i = 0; i < 150; i++) {
      const stream = openStream(session, "/large");
      await stream.head;
      stream.close(CANCEL);
    }
    assert.equal((await ask(session, "/a")).text, "a");
  });

  it("resets a stream whose status HTTP/2 cannot carry", async () => {
    await assert.rejects(server.get("/interim"), /code 2/);
    await server.logged(/status 102 cannot be sent in HTTP\/2/);
  });

  it("outlives odd requests and damaged frames, and keeps no descriptor for them", async () => {
    const { pid } = await probe(server, "state");
    const sockets = () => descriptorsOf(pid).filter((name) => name.startsWith("socket:"));
    const before = new Set(sockets());
    const odd = [
      { ":method": "CONNECT" },
      { ":path": "*" },
      { ":path": "/\xff%" },
      { ":authority": "[" },
      { expect: "x" },
      { "content-length": "9" },
      { ":method": "HEAD", range: "bytes=9-" },
    ];
    const valid = PREFACE + head(1, "/probe/echo", POST, 0) + frame(DATA, END_STREAM, 1, "body") + head(3, "/a");
    const damaged = ids(80).map((seed) => {
      const [at, byte] = createHash("sha1").update(String(seed)).digest();
      return Buffer.from(valid, "latin1").fill(byte, at % valid.length, (at % valid.length) + 1);
    });
    for (const [n, bytes] of [...odd.map((fields) => PREFACE + head(1, "/a", fields)), ...damaged].entries()) {
      const { socket, send, closed } = await server.connect();
      send(bytes);
      if (n % 3 !== 2) await Promise.race([new Promise((resolve) => socket.once("data", resolve).end()), closed]);
      socket.destroy();
    }
    assert.equal((await probe(server, "state")).pid, pid);
    await until(() => sockets().every((name) => before.has(name)));
  });
});

describe("HTTP/2's timeouts", { concurrency: true }, () => {
  const server = sharedServer(withProbe({ protocol: "h2c", files, config: "Timeout 2\nKeepAliveTimeout 1" }));

  it("says GOAWAY to an idle connection", async (t) => {
    const connection = await converse(t, server, head(1, "/a"));
    assert.deepEqual(framesIn(await connection.closed).filter(({ type }) => type === DATA).length, 1);
    await nextFrame(connection, GOAWAY, 0);
  });

  it("closes a connection that never finishes a head", async (t) => {
    const connection = await converse(t, server, head(1, "/a").slice(0, -3));
    assert.equal(framesIn(await connection.closed).at(-1).type, GOAWAY);
  });

  it("answers a stalled body with 408", async (t) => {
    const stream = openStream(sessionFor(t, server), "/a", { method: "POST" });
    assert.equal((await responseOf(stream)).status, 408);
  });

  it("resets a stream whose window stays shut, and then closes", async (t) => {
    const connection = await converse(t, server, head(1, "/large"));
    await nextFrame(connection, RST_STREAM, 1);
    await connection.closed;
  });

  it("keeps a file that waits while the connection is busy with others", async (t) => {
    const session = sessionFor(t, server);
    const waiting = openStream(session, "/large");
    await waiting.head;
    // A streamed response gets no such grace, so its reset shows that Timeout has passed.
    const marker = openStream(session, "/probe/pieces?100");
    await until(async () => (await ask(session, "/large", { headers: { range: "bytes=0-9999" } })) && marker.closed);
    assert.equal((await responseOf(waiting)).body.length, 1 << 20);
  });
});
