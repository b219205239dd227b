import assert from "node:assert/strict";
import { it } from "node:test";
import { probe, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import {
  block,
  CONTINUATION,
  contentOn,
  converse,
  DATA,
  END_HEADERS,
  END_STREAM,
  frame,
  framesIn,
  goAwayCode,
  HEADERS,
  head,
  initialWindow,
  nextFrame,
  PING,
  PRIORITY,
  PRIORITY_UPDATE,
  reset,
  resetCode,
  SETTINGS,
  settled,
  uint32,
  widen,
} from "./frames.js";

const [PROTOCOL, FLOW_CONTROL, STREAM_CLOSED, FRAME_SIZE, COMPRESSION, CALM] = [1, 3, 5, 6, 9, 11];
const POST = { ":method": "POST" };
const ids = (count) => Array.from({ length: count }, (_, n) => 2 * n + 1);
const upload = head(1, "/probe/digest", POST, 0);
const request = (...fields) => frame(HEADERS, END_STREAM | END_HEADERS, 1, block(fields));
const [METHOD, SCHEME, PATH] = Object.entries({ ":method": "GET", ":scheme": "http", ":path": "/a" });

const CONNECTION_ERRORS = {
  "a frame that is too long": [frame(DATA, 0, 1, "x".repeat(16_385)), FRAME_SIZE],
  "DATA on an idle stream": [frame(DATA, 0, 1, "x"), PROTOCOL],
  "a stream with an even id": [head(2, "/a"), PROTOCOL],
  "a stream with a skipped id": [head(5, "/a") + head(3, "/a"), PROTOCOL],
  "HEADERS on a stream that it reset": [upload + reset(1, 8) + head(1, "/a"), STREAM_CLOSED],
  "more padding than payload": [upload + frame(DATA, 8, 1, "\x05abc"), PROTOCOL],
  "a frame inside a header block": [frame(HEADERS, 0, 1, "\x82") + frame(PING, 0, 0, "12345678"), PROTOCOL],
  "a damaged header block": [frame(HEADERS, END_HEADERS, 1, "\xfe"), COMPRESSION],
  "a window beyond 2^31-1": [widen(0, 2 ** 31 - 1), FLOW_CONTROL],
  "an initial window beyond 2^31-1": [initialWindow(2 ** 31), FLOW_CONTROL],
  PUSH_PROMISE: [frame(5, END_HEADERS, 1, uint32(2)), PROTOCOL],
  "priorities for more streams than it may open": [
    ids(101)
      .map((id) => frame(PRIORITY_UPDATE, 0, 0, `${uint32(id)}u=1`))
      .join(""),
    PROTOCOL,
  ],
  "a flood of PING": [frame(PING, 0, 0, "12345678").repeat(3000), CALM],
  "a flood of SETTINGS": [frame(SETTINGS, 0, 0).repeat(3000), CALM],
  "a flood of PRIORITY": [frame(PRIORITY, 0, 1, `${uint32(0)}\x10`).repeat(3000), CALM],
  "a flood of unknown frames": [frame(99, 0, 0).repeat(3000), CALM],
  "a flood of empty DATA": [upload + frame(DATA, 0, 1).repeat(3000), CALM],
  "a flood of empty CONTINUATION": [frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 1).repeat(1000), CALM],
  "a header block without end": [
    frame(HEADERS, 0, 1) + frame(CONTINUATION, 0, 1, "\x82".repeat(16_000)).repeat(9),
    CALM,
  ],
  "a flood of provoked resets": [
    ids(900)
      .map((id) => head(id, "/probe/digest", POST, 0) + widen(id, 2 ** 31 - 1))
      .join(""),
    CALM,
  ],
};

const STREAM_ERRORS = {
  "a name in upper case": [head(1, "/a", { "X-A": "1" }), PROTOCOL],
  "a line break in a value": [head(1, "/a", { "x-a": "1\r\nx-b: 2" }), PROTOCOL],
  "a space in the path": [head(1, "/a HTTP/1.1"), PROTOCOL],
  "a path without a slash": [head(1, "http://other/a"), PROTOCOL],
  "a method that is no token": [head(1, "/a", { ":method": "G(T" }), PROTOCOL],
  "Transfer-Encoding": [head(1, "/a", { "transfer-encoding": "chunked" }), PROTOCOL],
  "a TE other than trailers": [head(1, "/a", { te: "gzip" }), PROTOCOL],
  "no scheme": [request(METHOD, PATH), PROTOCOL],
  "two paths": [request(METHOD, SCHEME, PATH, PATH), PROTOCOL],
  "a pseudo-header after a field": [request(METHOD, SCHEME, ["host", "x"], PATH), PROTOCOL],
  "a length and no content": [head(1, "/a", { "content-length": "1" }), PROTOCOL],
  "less content than its length": [
    head(1, "/probe/digest", { ...POST, "content-length": "5" }, 0) + frame(DATA, END_STREAM, 1, "1234"),
    PROTOCOL,
  ],
  "trailers that do not end it": [upload + frame(HEADERS, END_HEADERS, 1, block([["x", "1"]])), PROTOCOL],
  "a pseudo-header in trailers": [upload + frame(HEADERS, END_HEADERS | END_STREAM, 1, block([PATH])), PROTOCOL],
  "DATA after its end": [head(1, "/probe/words") + frame(DATA, 0, 1, "x"), STREAM_CLOSED],
  "an extended CONNECT that was not offered": [head(1, "/a", { ":method": "CONNECT", ":protocol": "x" }, 0), PROTOCOL],
  // One entry of 4,000 bytes in the table, and a hundred references to it.
  "fields that decode to too much": [
    frame(HEADERS, END_HEADERS | END_STREAM, 1, `\x40\x01x\x7f\xa1\x1e${"a".repeat(4000)}${"\xbe".repeat(100)}`),
    CALM,
  ],
};

onEachTransport("HTTP/2's guards", (options) => {
  const server = sharedServer(withProbe({ ...options, protocol: "h2c", files: { "htdocs/a": "a" } }));
  const noSourceIsOpen = () => until(async () => (await probe(server, "state")).openStreams === 0);

  for (const [what, [frames, code]] of Object.entries(CONNECTION_ERRORS)) {
    it(`ends a connection with ${what}`, async (t) => {
      const connection = await converse(t, server, frames);
      assert.equal(await goAwayCode(connection), code);
      await connection.closed;
    });
  }

  for (const [what, [frames, code]] of Object.entries(STREAM_ERRORS)) {
    it(`resets a stream with ${what}, and goes on`, async (t) => {
      const connection = await converse(t, server, frames + head(3, "/a"));
      assert.equal(await resetCode(connection, 1), code);
      assert.equal(String((await nextFrame(connection, DATA, 3)).payload), "a");
    });
  }

  it("ends a connection with a wrong preface", async () => {
    const connection = await server.connect();
    connection.send("WRONG PREFACE\r\n\r\n");
    assert.equal(await goAwayCode(connection), PROTOCOL);
  });

  it("judges each path among requests that differ in nothing else", async (t) => {
    const get = (id, path) =>
      frame(HEADERS, END_STREAM | END_HEADERS, id, `\x82\x86\x04${String.fromCharCode(path.length)}${path}\x01\x01x`);
    const paths = ["/a", "/b?q", "/a b", "/a", "/a#b", "a", "/a", "/a?c"];
    const connection = await converse(t, server, paths.map((path, n) => get(2 * n + 1, path)).join(""));
    for (const id of [5, 11]) assert.equal(await resetCode(connection, id), PROTOCOL);
    for (const [id, text] of [
      [1, /^a$/],
      [3, /404/],
      [7, /^a$/],
      [9, /400/],
      [13, /^a$/],
      [15, /^a$/],
    ])
      assert.match(String((await nextFrame(connection, DATA, id)).payload), text);
  });

  it("passes over a PING's answer that it did not ask for, and unknown frames", async (t) => {
    const connection = await converse(t, server, frame(PING, 1, 0, "stranger") + frame(99, 0, 7, "x"));
    const pings = (await settled(connection)).filter(({ type }) => type === PING);
    assert.deepEqual(new Set(pings.map(({ payload }) => String(payload))), new Set(["12345678"]));
  });

  it("does not let a body look whole before its stream ends", async (t) => {
    const start = head(1, "/probe/digest", { ...POST, "content-length": "4" }, 0) + frame(DATA, 0, 1, "1234");
    const connection = await converse(t, server, start + head(3, "/probe/words"));
    await nextFrame(connection, DATA, 3);
    connection.send(frame(DATA, END_STREAM, 1, "5"));
    assert.equal(await resetCode(connection, 1), PROTOCOL);
    assert.equal(contentOn(framesIn(connection.received), 1).length, 0);
  });

  it("starts no source for a stream whose window is shut, until it opens", async (t) => {
    await noSourceIsOpen();
    const before = (await probe(server, "state")).producedBytes;
    const requests = ids(50).map((id) => head(id, "/probe/pieces?1"));
    const connection = await converse(t, server, initialWindow(0) + requests.join(""));
    await nextFrame(connection, HEADERS, 1);
    await settled(connection);
    assert.equal((await probe(server, "state")).producedBytes, before);
    connection.send(initialWindow(1 << 20) + widen(0, 1 << 24));
    await until(() => ids(50).every((id) => contentOn(framesIn(connection.received), id).length === 65_536));
  });

  it("keeps few sources for a client that takes a byte of each, and still answers from the cache", async (t) => {
    await noSourceIsOpen();
    await server.get("/a", { ":authority": "x" });
    const requests = ids(99).map((id) => head(id, "/probe/pieces?100"));
    const connection = await converse(t, server, initialWindow(1) + requests.join(""));
    await nextFrame(connection, DATA, 31);
    connection.send(head(199, "/a"));
    await nextFrame(connection, DATA, 199);
    assert.equal((await probe(server, "state")).openStreams, 16);
    connection.socket.destroy();
    await noSourceIsOpen();
  });
});
