import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { statusesIn } from "../support/client.js";
import { onEachTransport, sharedServer } from "../support/server.js";

const files = { "htdocs/a.txt": "hello" };
const HEAD = "GET /a.txt HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n";
const PAUSE_MS = 100;

/** Sends `first`, then `piece` up to `times` times, then `last`. Resolves to the statuses of the answers. */
async function trickle(server, { first, piece = "", times = 0, last = "" }) {
  const connection = await server.connect();
  connection.send(first);
  for (let count = 0; count < times && connection.received === "" && !connection.socket.destroyed; count++) {
    connection.send(piece);
    await sleep(PAUSE_MS);
  }
  if (connection.received === "") connection.send(last);
  return statusesIn(await connection.closed);
}

const field = `X-Pad: ${"x".repeat(991)}\r\n`;

onEachTransport("slow senders", (options) => {
  const config =
    "LimitRequestFields 0\nLimitRequestFieldSize 20000\nRequestReadTimeout header=1-4,MinRate=100 BODY=1,minrate=100";
  const server = sharedServer({ ...options, files, config });

  describe("at the same time", { concurrency: true }, () => {
    test("a head that stops gets 408", async () => {
      assert.deepEqual(await trickle(server, { first: HEAD }), [408]);
    });

    test("a head below MinRate gets 408", async () => {
      const slow = { first: `${HEAD}X-Pad: `, piece: "x", times: 100, last: "\r\n\r\n" };
      assert.deepEqual(await trickle(server, slow), [408]);
    });

    test("a head above MinRate outlasts the first limit", async () => {
      assert.deepEqual(await trickle(server, { first: HEAD + field, piece: field, times: 15, last: "\r\n" }), [200]);
    });

    test("no rate takes a head past the longest time", async () => {
      assert.deepEqual(await trickle(server, { first: HEAD, piece: field, times: 100, last: "\r\n" }), [408]);
    });

    test("a body below MinRate gets 408", async () => {
      const slow = { first: `${HEAD}Content-Length: 100\r\n\r\n`, piece: "x", times: 100 };
      assert.deepEqual(await trickle(server, slow), [408]);
    });

    test("a body above MinRate outlasts the first limit", async () => {
      const steady = { first: `${HEAD}Content-Length: ${field.length * 15}\r\n\r\n`, piece: field, times: 15 };
      assert.deepEqual(await trickle(server, steady), [200]);
    });

    test("a client that sends nothing is closed without an answer", async () => {
      assert.deepEqual(await trickle(server, { first: "" }), []);
    });
  });
});

onEachTransport("more slow senders than slots", (options) => {
  const server = sharedServer({ ...options, files, config: "ThreadsPerChild 2" });

  test("ordinary requests are answered while they wait", async (t) => {
    const slow = await Promise.all(Array.from({ length: 40 }, () => server.connect()));
    t.after(() => slow.map(({ socket }) => socket.destroy()));
    for (const [index, { send }] of slow.entries()) send(index % 2 ? HEAD : `${HEAD}Content-Length: 9\r\n\r\n`);
    assert.deepEqual([await server.status("/a.txt"), await server.status("/absent")], [200, 404]);
    assert.ok(slow.every(({ received, socket }) => received === "" && !socket.destroyed));
  });
});
