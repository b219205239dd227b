import assert from "node:assert/strict";
import { it } from "node:test";
import { statusesIn } from "../support/client.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { CHUNKED, CLOSE, chunks, exchange, get, head, post } from "../support/wire.js";

const config = `KeepAliveTimeout 600
LimitRequestLine 200
LimitRequestFieldSize 100
LimitRequestFields 5
LimitRequestBody 10`;
const fields = (count) => Array.from({ length: count }, (_, i) => `X-${i}: y`);

const REFUSED = [
  ["bytes that are not HTTP", 400, "\x16\x03\x01\x02\x00\r\n"],
  ["a response", 400, "HTTP/1.1 200 OK\r\n\r\n"],
  ["no protocol", 400, "GET /a\r\n"],
  ["a space in the target", 400, get("/a b")],
  ["a control character in the target", 400, get("/a\x01")],
  ["bare line feeds", 400, "GET /a HTTP/1.1\nHost: localhost\n\n"],
  ["no Host", 400, "GET /a HTTP/1.1\r\n\r\n"],
  ["two Hosts", 400, get("/a", "Host: other")],
  ["a space before a colon", 400, get("/a", "X : y")],
  ["a field without a colon", 400, get("/a", "X")],
  ["a NUL in a field", 400, get("/a", "X: a\0b")],
  ["a bare CR in a field", 400, get("/a", "X: a\rb")],
  ["a negative length", 400, post("/a", "Content-Length: -1")],
  ["two different lengths", 400, `${post("/a", "Content-Length: 1", "Content-Length: 2")}ab`],
  ["both framings", 400, post("/a", "Content-Length: 5", CHUNKED) + chunks()],
  ["a coding after chunked", 400, post("/a", `${CHUNKED}, gzip`) + chunks()],
  ["a chunk size that is no number", 400, `${post("/a", CHUNKED)}xyz\r\n`],
  ["a chunk longer than its size", 400, `${post("/a", CHUNKED)}1\r\nabc\r\n0\r\n\r\n`],
  ["a control character in a chunk's extension", 400, `${post("/a", CHUNKED)}1;e="\x7f"\r\na\r\n0\r\n\r\n`],
  ["a blank inside a chunk's size", 400, `${post("/a", CHUNKED)}0 1\r\na\r\n0\r\n\r\n`],
  ["a bare line feed after a chunk's extension", 400, `${post("/a", CHUNKED)}1;e\na\r\n0\r\n\r\n`],
  ["a bare line feed after a chunk", 400, `${post("/a", CHUNKED)}1\r\na\n0\r\n\r\n`],
  ["a chunk size beyond counting", 400, `${post("/a", CHUNKED)}10000000000000001\r\na\r\n0\r\n\r\n`],
  ["a folded line of blanks", 400, get("/a", "X: one", " ", " two")],
  ["a repeated field over LimitRequestFieldSize", 400, get("/a", `X: ${"y".repeat(50)}`, `x: ${"y".repeat(49)}`)],
  ["an unknown expectation", 417, post("/a", "Expect: miracles", "Content-Length: 1")],
  ["a line over LimitRequestLine", 414, get(`/a?${"q".repeat(200)}`)],
  ["a field over LimitRequestFieldSize", 400, get("/a", `X: ${"y".repeat(100)}`)],
  ["more fields than LimitRequestFields", 400, get("/a", ...fields(5))],
  ["a length over LimitRequestBody", 413, `${post("/a", "Content-Length: 11")}hello world`],
  ["chunks over LimitRequestBody", 413, post("/a", CHUNKED) + chunks("hello ", "world")],
  ["chunks over LimitRequestBody that then go wrong", 413, `${post("/a", CHUNKED)}b\r\nhello world\r\nxyz\r\n`],
];

const ACCEPTED = [
  ["blank lines first", `\r\n\r\n${get("/a")}`],
  ["a folded field", get("/a", "X: one", "\ttwo")],
  ["a tab after its length", `${post("/a", "Content-Length: 1\t")}a`],
  ["a tab after its coding", post("/a", `${CHUNKED}\t`) + chunks("a")],
  ["blanks around a chunk's extension", `${post("/a", CHUNKED)}001 \t; e = "x y"\r\na\r\n0 ;last\r\n\r\n`],
  ["a length among its trailers", `${post("/a", CHUNKED)}0\r\nContent-Length: 5\r\nX: y\r\n\r\n`],
  ["a folded trailer", `${post("/a", CHUNKED)}0\r\nX: y\r\n z\r\n\r\n`],
  ["a repeated field at LimitRequestFieldSize", get("/a", `X: ${"y".repeat(49)}`, `x: ${"y".repeat(49)}`)],
  ["an absolute target", head("GET http://localhost/a HTTP/1.1")],
  ["raw UTF-8 in the query", get("/a?\xc3\xa9")],
  ["a line at LimitRequestLine", get(`/a?${"q".repeat(184)}`)],
  ["a field at LimitRequestFieldSize", get("/a", `X: ${"y".repeat(97)}`)],
  ["as many fields as LimitRequestFields", get("/a", ...fields(4))],
  ["a body at LimitRequestBody", post("/a", CHUNKED) + chunks("hello", "world")],
];

onEachTransport("a request", (options) => {
  const server = sharedServer({ ...options, config, files: { "htdocs/a": "<a>" } });

  for (const [what, status, text] of REFUSED) {
    it(`with ${what} gets ${status} and a close, and disturbs no other`, async () => {
      const bystander = await server.connect();
      bystander.send(`${post("/a", CHUNKED, CLOSE)}5\r\nhe`);
      const answer = await exchange(server, text + get("/a"));
      assert.deepEqual(statusesIn(answer), [status]);
      assert.match(answer, /Connection: close\r\n/);
      bystander.send("llo\r\n0\r\n\r\n");
      assert.deepEqual(statusesIn(await bystander.closed), [200]);
    });
  }

  for (const [what, text] of ACCEPTED) {
    it(`with ${what} is served`, async () => {
      assert.deepEqual(statusesIn(await exchange(server, text + get("/a", CLOSE))), [200, 200]);
    });
  }
});
