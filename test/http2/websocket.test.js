import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { describe, it } from "node:test";
import { closeOf, startBackend } from "../support/backends.js";
import { openStream } from "../support/http2.js";
import { sharedServer } from "../support/server.js";
import { sessionFor } from "./frames.js";

const backend = await startBackend();
const upgrades = [];
backend.server.on("upgrade", ({ url, method, headers }, socket) => {
  const key = url === "/wrong" ? "" : headers["sec-websocket-key"];
  const proof = createHash("sha1").update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
  upgrades.push({ method, headers, socket });
  socket.on("error", () => {});
  socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r
Sec-WebSocket-Accept: ${proof}\r\nSec-WebSocket-Protocol: chat\r\n\r\n`);
  socket.pipe(socket);
});

describe("WebSockets over HTTP/2", () => {
  const server = sharedServer({
    protocol: "h2",
    files: { "htdocs/file": "file" },
    config: `H2WebSockets On\nProxyPass /ws/ http://127.0.0.1:${backend.port}/ upgrade=websocket`,
  });

  async function open(t, path, protocol = "websocket") {
    const session = sessionFor(t, server);
    assert.equal((await once(session, "remoteSettings"))[0].enableConnectProtocol, true);
    const headers = { ":protocol": protocol, "sec-websocket-version": "13" };
    return openStream(session, path, { method: "CONNECT", headers });
  }

  it("shakes hands with the upstream in HTTP/1.1, and carries bytes both ways to their end", async (t) => {
    const stream = await open(t, "/ws/echo");
    const answer = await stream.head;
    assert.deepEqual(
      [":status", "sec-websocket-protocol", "sec-websocket-accept"].map((name) => answer[name]),
      [200, "chat", undefined],
    );
    const { method, headers } = upgrades.at(-1);
    assert.deepEqual([method, headers.upgrade, headers["sec-websocket-version"]], ["GET", "websocket", "13"]);
    const message = Buffer.alloc(3 << 20, "\x00\xffmessage", "latin1");
    assert.ok(Buffer.concat(await stream.end(message).toArray()).equals(message));
  });

  it("closes the upstream's connection when the stream is reset", async (t) => {
    const stream = await open(t, "/ws/echo");
    await stream.head;
    stream.close(8);
    await closeOf(upgrades.at(-1).socket);
  });

  it("never lets anything but a WebSocket look like one", async (t) => {
    const statusOf = async (...target) => (await (await open(t, ...target)).head)[":status"];
    assert.equal(await statusOf("/ws/wrong"), 502);
    assert.equal(await statusOf("/file"), 502);
    assert.equal(await statusOf("/missing"), 404);
    assert.equal(await statusOf("/ws/echo", "webtransport"), 501);
  });
});
