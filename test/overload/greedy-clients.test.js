import assert from "node:assert/strict";
import { test } from "node:test";
import { statusesIn } from "../support/client.js";
import { onEachTransport, sharedServer } from "../support/server.js";

/** More than the kernel's buffers hold on both sides of a connection. */
const LARGE_BYTES = 48 << 20;
const files = { "htdocs/a.txt": "hello", "htdocs/large.bin": Buffer.alloc(LARGE_BYTES) };
const get = (path, fields = "") => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${fields}\r\n`;

async function connectDeaf(t, server) {
  const connection = await server.connect();
  t.after(() => connection.socket.destroy());
  connection.socket.pause();
  return connection;
}

/** Writes `batch` until the connection breaks or `maxBytes` have gone. Resolves to the bytes that the kernel took. */
async function flood(socket, batch, maxBytes) {
  let bytes = 0;
  while (bytes < maxBytes && !(await new Promise((written) => socket.write(batch, written)))) bytes += batch.length;
  return bytes;
}

onEachTransport("clients that do not read", (options) => {
  const config = 'Timeout 1\nMaxKeepAliveRequests 0\nCustomLog logs/access.log "%U%q %X %B"';
  const server = sharedServer({ ...options, files, config });

  test("a download is cut off by Timeout, and others are answered meanwhile", async (t) => {
    const deaf = await connectDeaf(t, server);
    deaf.send(get("/large.bin?deaf"));
    assert.equal((await server.get("/a.txt")).text, "hello");
    const [, sentBytes] = /\?deaf X (\d+)/.exec(await server.logged(/\?deaf X \d+\n/, "logs/access.log"));
    assert.ok(Number(sentBytes) < LARGE_BYTES);
    deaf.socket.resume();
    assert.ok((await deaf.closed).length < LARGE_BYTES);
  });

  test("pipelined requests are left with the client, rather than buffered or answered", async (t) => {
    const deaf = await connectDeaf(t, server);
    const flooding = flood(deaf.socket, get("/large.bin?flood").repeat(2000), 2 * LARGE_BYTES);
    assert.equal((await server.get("/a.txt")).text, "hello");
    assert.ok((await flooding) < LARGE_BYTES);
    const log = await server.logged(/\?flood X/, "logs/access.log");
    assert.equal(log.match(/\?flood/g).length, 1);
  });
});

onEachTransport("a client that reads late", (options) => {
  const server = sharedServer({ ...options, files, config: "MaxKeepAliveRequests 0" });

  test("gets an answer to every request that was made to wait", async (t) => {
    const late = await connectDeaf(t, server);
    late.send(get("/large.bin") + get("/a.txt").repeat(4000) + get("/absent", "Connection: close\r\n"));
    assert.equal((await server.get("/a.txt")).text, "hello");
    late.socket.resume();
    assert.deepEqual(statusesIn(await late.closed), [...Array(4001).fill(200), 404]);
  });
});
