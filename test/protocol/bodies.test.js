import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { it } from "node:test";
import { statusesIn } from "../support/client.js";
import { probe, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { bodyIn, CHUNKED, CLOSE, chunks, exchange, get, head, post, stalledDownload } from "../support/wire.js";

const sha1 = (bytes) => createHash("sha1").update(bytes).digest("hex");
const EXPECT = "Expect: 100-continue";
const site = {
  files: { "htdocs/a": "<a>" },
  config: "KeepAliveTimeout 600\n<Location /small>\nLimitRequestBody 4\n</Location>",
};

onEachTransport("a request's body", (options) => {
  const server = sharedServer(withProbe({ ...options, ...site }));

  it("is never taken for a request when no handler reads it", async () => {
    const inner = get("/missing");
    const sized = post("/a", `Content-Length: ${inner.length}`) + inner;
    const text = await exchange(server, sized + post("/a", CHUNKED) + chunks(inner) + sized + get("/a", CLOSE));
    assert.deepEqual(statusesIn(text), [200, 200, 200, 200]);
  });

  for (const [framing, headers] of Object.entries({ sized: {}, chunked: { "Transfer-Encoding": "chunked" } })) {
    it(`reaches a handler whole when ${framing}`, async () => {
      const body = randomBytes(3 << 20);
      assert.equal((await server.request("/probe/digest", { method: "POST", headers, body })).text, sha1(body));
    });
  }

  it("loses its chunk extensions and trailers", async () => {
    const body = "3;note=1\r\nabc\r\nA\r\n0123456789\r\n0\r\nX-Sum: 1\r\n\r\n";
    const text = await exchange(server, post("/probe/digest", CHUNKED) + body + get("/a", CLOSE));
    assert.match(text, new RegExp(`${sha1("abc0123456789")}HTTP/1.1 200 `));
  });

  it("gets 400 from a handler that finds it malformed", async () => {
    const text = await exchange(server, `${post("/probe/digest", CHUNKED)}1\r\na\r\nxyz\r\n${get("/a")}`);
    assert.deepEqual(statusesIn(text), [400]);
  });

  for (const target of ["/a", "/probe/digest", "/probe/echo"]) {
    it(`is invited once with 100 Continue by ${target}`, async () => {
      const connection = await server.connect();
      connection.send(post(target, EXPECT, "Content-Length: 5", CLOSE));
      assert.equal(await connection.receive(/\r\n\r\n/), "HTTP/1.1 100 Continue\r\n\r\n");
      connection.send("hello");
      assert.deepEqual(statusesIn(await connection.closed), [100, 200]);
    });
  }

  it("is not invited if it is too large, or over HTTP/1.0", async () => {
    assert.deepEqual(statusesIn(await exchange(server, post("/small", EXPECT, "Content-Length: 5"))), [413]);
    const old = `${head("POST /a HTTP/1.0", EXPECT, "Content-Length: 2")}hi`;
    assert.deepEqual(statusesIn(await exchange(server, old)), [200]);
  });

  it("can be echoed while it is still arriving", async () => {
    const connection = await server.connect();
    connection.send(`${post("/probe/echo", CHUNKED)}4\r\nping\r\n`);
    await connection.receive(/ping/);
    connection.send(chunks("pong"));
    assert.equal(bodyIn(await connection.receive(/\r\n0\r\n\r\n/)), chunks("ping", "pong"));
    connection.socket.destroy();
  });

  it("is echoed intact when it is larger than every buffer", async () => {
    const body = randomBytes(16 << 20);
    assert.equal(sha1((await server.request("/probe/echo", { method: "POST", body })).body), sha1(body));
  });
});

onEachTransport("a streamed response", (options) => {
  const server = sharedServer(withProbe({ ...options, ...site }));

  it("is chunked, is not ended by an empty piece, and keeps the connection", async () => {
    const text = await exchange(server, get("/probe/words") + get("/a", CLOSE));
    assert.ok(bodyIn(text).startsWith(`${chunks("one ", "two")}HTTP/1.1 200 `), text);
  });

  it("is not chunked if its size is known", async () => {
    assert.match(await exchange(server, get("/probe/words?7", CLOSE)), /Content-Length: 7\r\n.*\r\n\r\none two$/s);
  });

  it("ends with the connection for HTTP/1.0", async () => {
    const text = await exchange(server, head("GET /probe/words HTTP/1.0", "Connection: keep-alive"));
    assert.equal(bodyIn(text), "one two");
  });

  it("is closed unread for HEAD", async () => {
    const text = await exchange(server, head("HEAD /probe/pieces?1000 HTTP/1.1") + get("/a", CLOSE));
    assert.match(bodyIn(text), /^HTTP\/1.1 200 /);
    await until(async () => (await probe(server, "state")).openStreams === 0);
  });

  it("pauses for a client that does not read, and is closed when the client leaves", async () => {
    const connection = await stalledDownload(server, "/probe/pieces?4000");
    let last;
    let repeats = 0;
    await until(async () => {
      const { producedBytes } = await probe(server, "state");
      repeats = producedBytes === last ? repeats + 1 : 0;
      last = producedBytes;
      return repeats === 5;
    });
    assert.ok(last < 64 << 20, `${last} bytes were made for a client that reads none`);
    assert.equal((await probe(server, "state")).openStreams, 1);
    connection.socket.destroy();
    await until(async () => (await probe(server, "state")).openStreams === 0);
  });

  for (const [what, target, body] of [
    ["fails between chunks", "/probe/failing", "4\r\none \r\n3\r\ntwo\r\n"],
    ["fails short of its size", "/probe/failing?20", "one two"],
    ["ends short of its size", "/probe/words?20", "one two"],
    ["outgrows its size", "/probe/words?5", "one "],
  ]) {
    it(`is left visibly incomplete if it ${what}`, async () => {
      assert.equal(bodyIn(await exchange(server, get(target) + get("/a"))), body);
    });
  }

  it("is reset if it fails where only a close would end it", async () => {
    const connection = await server.connect();
    const failed = new Promise((resolve) => connection.socket.on("close", resolve));
    connection.send(`${head("POST /probe/echo HTTP/1.0", CHUNKED)}4\r\nping\r\n`);
    await connection.receive(/ping/);
    connection.send("xyz\r\n");
    assert.equal(await failed, true);
  });

  it("logs why it failed", async () => {
    await assert.rejects(server.get("/probe/failing"));
    await server.logged(/the source broke/);
  });
});
