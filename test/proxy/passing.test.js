import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, it } from "node:test";
import { sessionFor } from "../http2/frames.js";
import { openStream, responseOf } from "../support/http2.js";
import { probe, withProbe } from "../support/probe.js";
import { sharedServer } from "../support/server.js";
import { bodyIn, CHUNKED, CLOSE, exchange, get, head, post } from "../support/wire.js";
import { sized, startRawBackend } from "./errands-support.js";

const TRAILED = `HTTP/1.1 200 OK\r\n${CHUNKED}\r\n\r\n2\r\nhi\r\n0;x="y:z"\r\nX-Sum: 1\r\nHost: a\r\nX-Other: 2\r\n\r\n`;
const backend = await startRawBackend({
  hinted: `HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\nConnection: x\r\n\r\n${sized("200 OK", "hi")}`,
  trailed: TRAILED,
  async dribbled(socket) {
    for (const byte of TRAILED) await new Promise((resolve) => socket.write(byte, () => setImmediate(resolve)));
  },
  odd: sized("799 Odd", "odd"),
  mine: sized("200 OK", "mine"),
  refusing(socket) {
    socket.write(sized("413 Too Large", "too large", CLOSE), () => socket.resetAndDestroy());
  },
});

describe("what an upstream sends besides its response", () => {
  const server = sharedServer(
    withProbe({
      protocol: "h2c",
      config: `ProxyPass /probe !
        ProxyPass /quiet/ ${backend.url}/
        ProxyPass / ${backend.url}/
        SetEnvIf Request_URI ^/quiet proxy-interim-response=Suppress`,
    }),
  );

  it("passes a 103 on to clients that can take one", async () => {
    const interim = "HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\nHTTP/1.1 200 ";
    assert.ok((await exchange(server, get("/hinted", CLOSE))).startsWith(interim));
    assert.match(await exchange(server, head("GET /hinted HTTP/1.0")), /^HTTP\/1.1 200 /);
    assert.match(await exchange(server, get("/quiet/hinted", CLOSE)), /^HTTP\/1.1 200 /);
  });

  it("passes a 103 on in HTTP/2", async (t) => {
    const stream = openStream(sessionFor(t, server), "/hinted");
    const [[hints], { text }] = await Promise.all([once(stream, "headers"), responseOf(stream)]);
    assert.deepEqual([hints[":status"], hints.link, text], [103, "</a.css>", "hi"]);
  });

  for (const target of ["/trailed", "/dribbled"]) {
    it(`passes on the trailers of ${target}, but for those about the framing`, async (t) => {
      assert.match(bodyIn(await exchange(server, get(target, CLOSE))), /i\r\n0\r\nX-Sum: 1\r\nX-Other: 2\r\n\r\n$/);
      const stream = openStream(sessionFor(t, server), target);
      const [[trailers], { text }] = await Promise.all([once(stream, "trailers"), responseOf(stream)]);
      assert.deepEqual([text, Object.entries(trailers).flat()], ["hi", ["x-sum", "1", "x-other", "2"]]);
    });
  }

  it("passes on any status of three digits", async () => {
    assert.match(await exchange(server, `${post("/odd", "Content-Length: 0", CLOSE)}`), /^HTTP\/1.1 799 Odd\r/);
    assert.equal(await server.status("/odd"), 799);
  });

  it("passes on a refusal that comes before the body has been read", async () => {
    const body = "x".repeat(4 << 20);
    for (let round = 0; round < 5; round++) {
      const answer = await exchange(server, post("/refusing", `Content-Length: ${body.length}`, CLOSE) + body);
      assert.match(answer, /^HTTP\/1.1 413 .*too large$/s);
    }
  });

  it("never takes what an idle upstream has sent for the next answer", async () => {
    const { pid } = await probe(server, "state");
    const connection = await server.connect();
    connection.send(get("/mine"));
    await connection.receive(/mine$/);
    // Both then reach the listener in one turn, the request first.
    process.kill(pid, "SIGSTOP");
    await new Promise((resolve) => connection.socket.write(get("/mine", CLOSE), resolve));
    await new Promise((resolve) => backend.asked.at(-1).socket.write(sized("200 OK", "stray"), resolve));
    process.kill(pid, "SIGCONT");
    assert.match(await connection.closed, /mine.*mine$/s);
  });
});
