import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { requestOnce } from "../support/http2.js";
import { onEachTransport, sharedServer } from "../support/server.js";

const GET = "GET /a HTTP/1.0\r\n\r\n";
const V1 = "PROXY TCP4 192.0.2.1 192.0.2.2 4321 80\r\n";
const v2 = (hex) => `\r\n\r\n\0\r\nQUIT\n${Buffer.from(hex.replaceAll(" ", ""), "hex").toString("latin1")}`;
const V2 = v2("21 11 0010 c0000201 c0000202 10e1 0050 04000100");
const IPV6 = "20010db8000000000000000000000001";
const site = {
  files: { "htdocs/a": "a" },
  config: `RemoteIPProxyProtocol On\nRemoteIPProxyProtocolExceptions 127.0.0.2
Header set X-Connection "expr=%{CONN_REMOTE_ADDR}"
Header set X-Client "expr=%{REMOTE_ADDR}"`,
};

onEachTransport("the PROXY protocol", (options) => {
  const server = sharedServer({ ...options, ...site });
  const secure = sharedServer({ ...options, ...site, protocol: "h2" });

  async function answerTo(pieces, from) {
    const connection = await server.connect(from);
    for (const piece of pieces) {
      connection.send(piece);
      // Only makes it likely that the pieces are read apart.
      await sleep(1);
    }
    return connection.closed;
  }
  const clientAfter = async (...args) => /X-Client: (.*)\r/.exec(await answerTo(...args))?.[1];

  it("takes the client from either version, however the bytes are split", async () => {
    for (const [header, client] of [
      [V1, "192.0.2.1"],
      [V2, "192.0.2.1"],
      ["PROXY TCP6 2001:DB8:0::1 ::1 1 2\r\n", "2001:db8::1"],
      [v2(`21 21 0024 ${IPV6} ${IPV6} 0001 0002`), "2001:db8::1"],
      ["PROXY UNKNOWN\r\n", "127.0.0.1"],
      [v2("20 00 0000"), "127.0.0.1"],
    ]) {
      assert.equal(await clientAfter([header + GET]), client);
      assert.equal(await clientAfter([...header, GET]), client);
    }
  });

  it("keeps the balancer as the connection's own address", async () => {
    assert.match(await answerTo([V1 + GET]), /X-Connection: 127\.0\.0\.1\r/);
  });

  it("closes without an answer when the header is missing or wrong", async () => {
    for (const header of [
      "",
      "PROXY UNKNOWNS\r\n",
      `PROXY UNKNOWN ${"x".repeat(100)}\r\n`,
      V1.replace("TCP4", "TCP6"),
      V1.replace("4321", "65536"),
      V1.replace(" 80", " 65536"),
      v2("31 11 0000"),
      ...["00", "12", "13", "41"].map((family) => v2(`21 ${family} 000c c0000201 c0000202 0001 0002`)),
      v2("21 11 0004 c0000201"),
    ]) {
      assert.equal(await answerTo([header + GET]), "", header);
    }
    await server.logged(/valid PROXY header/);
  });

  it("neither expects nor believes a header from an exception", async () => {
    const from = { localAddress: "127.0.0.2" };
    assert.equal(await clientAfter([GET], from), "127.0.0.2");
    assert.match(await answerTo([V1 + GET], from), /^HTTP\/1\.1 400/);
  });

  it("comes before TLS and HTTP/2", async () => {
    for (const header of [V1, V2]) {
      const socket = net.connect(secure.port, "127.0.0.1");
      await once(socket, "connect");
      await new Promise((written) => socket.write(header, "latin1", written));
      const createConnection = () => tls.connect({ socket, ALPNProtocols: ["h2"], ...secure.tls });
      const { headers } = await requestOnce(secure.session({ createConnection }), "/a");
      assert.equal(headers["x-client"], "192.0.2.1");
    }
  });
});
