import assert from "node:assert/strict";
import { once } from "node:events";
import { it } from "node:test";
import tls from "node:tls";
import { request } from "../support/client.js";
import { startServer } from "../support/server.js";

async function chosen({ port }, ALPNProtocols) {
  const socket = tls.connect({ host: "127.0.0.1", port, ALPNProtocols, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  socket.destroy();
  return socket.alpnProtocol;
}

for (const [config, asked, wanted] of [
  ["", ["h2", "http/1.1"], "http/1.1"],
  ["Protocols h2 http/1.1", ["http/1.1", "h2"], "h2"],
  ["Protocols http/1.1 h2", ["h2", "http/1.1"], "http/1.1"],
  ["Protocols h2 http/1.1\nProtocolsHonorOrder Off", ["http/1.1", "h2"], "http/1.1"],
]) {
  it(`chooses ${wanted} from ${asked} under ${JSON.stringify(config)}`, async (t) => {
    assert.equal(await chosen(await startServer(t, { protocol: "https", config }), asked), wanted);
  });
}

it("speaks only HTTP/1 on a plain port with H2Direct Off", async (t) => {
  const server = await startServer(t, { protocol: "h2c", config: "H2Direct Off", files: { "htdocs/a": "a" } });
  await assert.rejects(server.get("/a"));
  assert.equal((await request(server.port, "/a")).text, "a");
});
