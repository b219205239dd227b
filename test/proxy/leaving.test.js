import assert from "node:assert/strict";
import { once } from "node:events";
import { it } from "node:test";
import { converse, DATA, END_STREAM, frame, head, reset } from "../http2/frames.js";
import { closeOf, nextHeld, startBackend } from "../support/backends.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { CHUNKED, get, post } from "../support/wire.js";

/** What the application got, by query: a body, or undefined if the request was cut short. */
const bodies = new Map();
const backend = await startBackend({ held() {} });
backend.server.prependListener("request", (request) => {
  const [, name] = request.url.split("?");
  const pieces = [];
  request.on("data", (piece) => pieces.push(piece));
  request.on("close", () => bodies.set(name, request.complete ? Buffer.concat(pieces).toString() : undefined));
});

async function bodyOf(name) {
  await until(() => bodies.has(name), `the request ${name}`);
  return bodies.get(name);
}

onEachTransport("a proxied request whose client leaves", (options) => {
  const server = sharedServer({
    ...options,
    protocol: "h2c",
    config: `ProxyPass /one/ ${backend.url}/ max=1
      ProxyPass /hasty/ http://localhost:${backend.port}/ timeout=1
      ProxyPass / ${backend.url}/shared/
      CustomLog logs/access.log "%q %>s %X"`,
  });
  const named = (name) => `${name}-${options.transport}`;

  it("is delivered whole if it arrived whole, even from a queue", async () => {
    const held = nextHeld(backend);
    const [first, second] = [await server.connect(), await server.connect()];
    first.send(get("/one/held"));
    const response = await held;
    second.send(`${post(`/one/echo?${named("queued")}`, "Content-Length: 5")}whole`);
    await server.get("/echo");
    second.socket.resetAndDestroy();
    await server.get("/echo");
    response.end();
    assert.equal(await bodyOf(named("queued")), "whole");
    await server.logged(new RegExp(`${named("queued")} 200 X`), "logs/access.log");
    first.socket.destroy();
  });

  it("is delivered whole if its stream is reset at once", async (t) => {
    const start = head(1, `/fresh/echo?${named("reset")}`, { ":method": "POST" }, 0);
    await converse(t, server, start + frame(DATA, END_STREAM, 1, "whole") + reset(1, 8));
    assert.equal(await bodyOf(named("reset")), "whole");
  });

  for (const [name, field, start] of [
    ["sized", "Content-Length: 99999", "x".repeat(20_000)],
    ["chunked", CHUNKED, `4e20\r\n${"x".repeat(20_000)}\r\n`],
  ]) {
    it(`never looks whole if its ${name} body was cut short`, async () => {
      const connection = await server.connect();
      connection.send(post(`/held?${named(name)}`, field) + start);
      await once(backend.server, "request");
      connection.socket.end();
      assert.equal(await bodyOf(named(name)), undefined);
    });
  }

  it("is answered if the client has only stopped sending", async () => {
    const held = nextHeld(backend);
    const connection = await server.connect();
    connection.socket.end(get("/held"));
    const response = await held;
    // By the time that this has timed out, the other has waited for a second.
    assert.equal(await server.status("/hasty/held"), 504);
    response.end("late");
    assert.match(await connection.closed, /^HTTP\/1.1 200 .*late/s);
  });

  it("is not timed out by the upstream's limit while it is the client that pauses", async () => {
    const connection = await server.connect();
    connection.send(`${post(`/hasty/echo?${named("paused")}`, "Content-Length: 5")}wh`);
    assert.equal(await server.status("/hasty/held"), 504);
    assert.equal(await server.status("/hasty/held"), 504);
    connection.send("ole");
    assert.match(await connection.receive(/"whole"/), /^HTTP\/1.1 200 /);
    connection.socket.destroy();
  });

  it("is given up if it was a GET, and the client is known to be gone", async () => {
    const held = nextHeld(backend);
    const connection = await server.connect();
    connection.send(get("/held"));
    const { socket } = await held;
    connection.socket.resetAndDestroy();
    await closeOf(socket);
    assert.equal(await server.status("/echo"), 200);
  });
});
