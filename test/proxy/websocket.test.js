import assert from "node:assert/strict";
import { it } from "node:test";
import { closeOf, echoed, echoUpgrades, startBackend } from "../support/backends.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { get } from "../support/wire.js";

const backend = await startBackend();
echoUpgrades(backend);
const at = `127.0.0.1:${backend.port}`;

onEachTransport("WebSockets", (options) => {
  const server = sharedServer({
    ...options,
    config: `ProxyPass /upgrade http://${at}/upgrade upgrade=websocket
      ProxyPass /scheme ws://${at}/scheme
      ProxyPass /idle ws://${at}/idle timeout=1
      ProxyPass /plain http://${at}/plain
      RewriteEngine On
      RewriteRule ^/rule ws://${at}/rule [P]`,
  });

  async function open(path) {
    const connection = await server.connect();
    connection.send(get(path, "Connection: Upgrade", "Upgrade: WebSocket", "Sec-WebSocket-Key: abc"));
    await connection.receive(/hello;/);
    return connection;
  }

  for (const path of ["/upgrade", "/scheme", "/rule"]) {
    it(`carries bytes both ways through ${path}, until the client leaves`, async () => {
      const connection = await open(path);
      for (const line of [/^HTTP\/1.1 101 /, /Upgrade: WebSocket\r/, /Connection: Upgrade\r/, /X-Key: abc\r/])
        assert.match(connection.received, line);
      const message = `${"\x00\xff".repeat(200_000)}end`;
      connection.send(message);
      assert.ok((await connection.receive(/end$/)).endsWith(`\r\n\r\nhello;${message}`));
      connection.socket.destroy();
      await closeOf(backend.sockets.at(-1));
    });
  }

  it("closes when the upstream does", async () => {
    const connection = await open("/scheme");
    backend.sockets.at(-1).end("bye");
    assert.match(await connection.closed, /hello;bye$/);
  });

  it("closes when idle", async () => assert.match(await (await open("/idle")).closed, /hello;$/));

  it("passes on only the upgrades that are configured", async () => {
    for (const [path, Upgrade] of Object.entries({ "/plain": "websocket", "/upgrade": "other" })) {
      const { headers } = await echoed(server, path, { headers: { Connection: "Upgrade", Upgrade } });
      assert.equal(headers.upgrade, undefined);
    }
  });
});
