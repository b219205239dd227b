import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, it } from "node:test";
import { startBackend } from "../support/backends.js";
import { requestOnce } from "../support/http2.js";
import { sharedServer, startServer } from "../support/server.js";
import { converse, DATA, goAwayCode, head, initialWindow, nextFrame, resetCode, settled } from "./frames.js";

const PADDED = 8;
const [INTERNAL_ERROR, ENHANCE_YOUR_CALM] = [2, 11];
const large = randomBytes(300_000);
const backend = await startBackend({
  hello: async (request, response) => response.end(`from behind: ${await request.toArray()}`),
});
const files = { "htdocs/large": large, "htdocs/small": large.subarray(0, 9000), "htdocs/wordy": "" };

describe("HTTP/2 with its limits set", () => {
  const config = `H2Padding 8\nH2MaxDataFrameLen 1000\nH2MaxStreamErrors 2\nH2MaxHeaderBlockLen 500\nH2StreamTimeout 100ms
<Files wordy>\nHeader set Words ${"~".repeat(500)}\n</Files>`;
  const server = sharedServer({ protocol: "h2c", files, config });

  it("pads short frames, within the client's window", async (t) => {
    const connection = await converse(t, server, initialWindow(8000) + head(1, "/small"));
    await nextFrame(connection, DATA, 1);
    const frames = await settled(connection);
    const data = frames.filter(({ type }) => type === DATA);
    const content = data.map(({ flags, payload }) =>
      flags & PADDED ? payload.subarray(1, payload.length - payload[0]) : payload,
    );
    assert.equal(Buffer.concat(data.map(({ payload }) => payload)).length, 8000);
    assert.ok(Buffer.concat(content).length < 8000 && content.every(({ length }) => length <= 1000));
    assert.deepEqual(Buffer.concat(content), large.subarray(0, Buffer.concat(content).length));
  });

  it("resets a stream that waits too long for its client, or whose head is too large", async (t) => {
    assert.equal(await resetCode(await converse(t, server, initialWindow(0) + head(1, "/small")), 1), INTERNAL_ERROR);
    assert.equal(await resetCode(await converse(t, server, head(1, "/wordy")), 1), INTERNAL_ERROR);
  });

  it("disconnects a client at one stream error too many", async (t) => {
    const connection = await converse(t, server, head(1, "") + head(3, ""));
    await settled(connection);
    connection.send(head(5, ""));
    assert.equal(await goAwayCode(connection), ENHANCE_YOUR_CALM);
  });
});

for (const [flag, wanted] of [
  ["On", "from behind: sent"],
  ["Off", "own"],
]) {
  it(`H2ProxyRequests ${flag} decides whether the forward proxy takes a stream`, async (t) => {
    const config = `ProxyRequests On\nH2ProxyRequests ${flag}\n<Proxy *>\nRequire local\n</Proxy>`;
    const server = await startServer(t, { protocol: "h2c", files: { "htdocs/hello": "own" }, config });
    const headers = { ":authority": `127.0.0.1:${backend.port}` };
    assert.equal((await server.request("/hello", { method: "POST", headers, body: "sent" })).text, wanted);
  });
}

describe("HTTP/2 over TLS", () => {
  const older = { ciphers: "ECDHE-ECDSA-AES128-SHA256", maxVersion: "TLSv1.2" };

  it("refuses a cipher that RFC 9113 forbids", async (t) => {
    const server = await startServer(t, { protocol: "h2", files });
    await assert.rejects(requestOnce(server.session(older), "/small"));
  });

  it("admits it with H2ModernTLSOnly Off, and a padded file arrives whole", async (t) => {
    const server = await startServer(t, { protocol: "h2", files, config: "H2ModernTLSOnly Off\nH2Padding 8" });
    assert.deepEqual((await requestOnce(server.session(older), "/large")).body, large);
  });
});
