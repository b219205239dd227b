import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, describe, it } from "node:test";
import { statusesIn } from "../support/client.js";
import { sharedServer } from "../support/server.js";
import { CHUNKED, CLOSE, exchange, get, head, post } from "../support/wire.js";

/** Answers each request with all of its bytes, once they end in "!" or a last chunk. */
const mirror = net.createServer((socket) => {
  let text = "";
  socket.on("data", (piece) => {
    text += piece.toString("latin1");
    if (/!$|\n0\r\n\r\n$/.test(text))
      socket.end(`HTTP/1.0 200 OK\r\nContent-Length: ${text.length}\r\n\r\n${text}`, "latin1");
  });
});
await once(mirror.listen(0, "127.0.0.1"), "listening");
after(() => mirror.close());

const files = { "htdocs/a": "<a>" };
const ACCEPTED = {
  "bare line feeds": "\nGET /a HTTP/1.1\nHost: localhost\r\nX: y\n\n",
  "spare spaces": head("GET   /a  http/1.1 "),
  "an odd host": "GET /a HTTP/1.1\r\nHost: meter 1\r\n\r\n",
  "a fragment": get("/a#top"),
  credentials: get("http://ann:secret@localhost/a"),
  "a control character in a field": get("/a", "X: a\x01b"),
  "a name that is no token": get("/a", "X[0]: y"),
  "chunks with bare line feeds": `${post("/a", CHUNKED)}1;e\na\n0\nX: y\n\n`,
};
const REFUSED = {
  "a tab in its line": head("GET\t/a HTTP/1.1"),
  "a space before its method": head(" GET /a HTTP/1.1"),
  "a space before a colon": post("/a", "Content-Length : 1"),
  "a bare CR in a field": get("/a", "X: a\rContent-Length: 1"),
  "a control character in its length": post("/a", "Content-Length: 1\x01"),
  "a control character in its coding": post("/a", "Transfer-Encoding: \x01chunked"),
  "both framings": post("/a", "Content-Length: 5", CHUNKED),
  "a path for its host": "GET /a HTTP/1.1\r\nHost: a/b\r\n\r\n",
  "no protocol": "GET /a\n",
};

describe("under HttpProtocolOptions Unsafe, a request", () => {
  const config = `HttpProtocolOptions Unsafe\nProxyPass /up http://127.0.0.1:${mirror.address().port}/`;
  const server = sharedServer({ files, config });

  for (const [what, text] of Object.entries(ACCEPTED)) {
    it(`with ${what} is served`, async () => {
      assert.deepEqual(statusesIn(await exchange(server, text + get("/a", CLOSE))), [200, 200]);
    });
  }

  for (const [what, text] of Object.entries(REFUSED)) {
    it(`with ${what} is still refused`, async () => {
      assert.deepEqual(statusesIn(await exchange(server, text + get("/a", CLOSE))), [400]);
    });
  }

  it("reaches an upstream in the strict form", async () => {
    const text = `POST  /up http/1.1\nHost: a\n${CLOSE}\nContent-Length\x01: 9\n${CHUNKED}\n\n3 ;e\nabc\n0\n\n`;
    const answer = await exchange(server, text.replace("abc", "ab!"));
    const received = answer.slice(answer.indexOf("POST"));
    assert.match(received, /^POST \/ HTTP\/1\.1\r\n.*ab!/s);
    assert.doesNotMatch(received, /[^\r]\n|;e|: 9\r/);
  });
});

describe("under HttpProtocolOptions Allow0.9, a line without a protocol", () => {
  const server = sharedServer({ files, config: 'HttpProtocolOptions Allow0.9\nCustomLog logs/access.log "%r %H"' });

  it("gets the content alone, while others still get a head", async () => {
    for (const _ of [1, 2]) {
      assert.equal(await exchange(server, "GET /a\r\n"), "<a>");
      assert.deepEqual(statusesIn(await exchange(server, "GET /a HTTP/1.0\r\n\r\n")), [200]);
    }
    await server.logged(/^(GET \/a HTTP\/0\.9\nGET \/a HTTP\/1\.0 HTTP\/1\.0\n){2}$/, "logs/access.log");
  });

  it("must be a GET", async () => {
    assert.deepEqual(statusesIn(await exchange(server, "POST /a\r\n")), [400]);
  });
});
