import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { before, describe, it } from "node:test";
import { ask, openStream, responseOf } from "../support/http2.js";
import { withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import {
  contentOn,
  converse,
  DATA,
  END_STREAM,
  frame,
  framesIn,
  GOAWAY,
  HEADERS,
  head,
  initialWindow,
  nextFrame,
  PING,
  PRIORITY_UPDATE,
  resetCode,
  SETTINGS,
  sessionFor,
  settled,
  uint32,
  widen,
} from "./frames.js";

const SIZE = 200_000;
const files = { "htdocs/a": "a", "htdocs/large": Buffer.alloc(SIZE, "large") };
const config = `H2WindowSize 2048
LimitRequestFieldSize 60000
ExpiresActive On
ExpiresDefault "access plus 1 hour"
Header echo ^x-long`;

onEachTransport("HTTP/2's flow control and priorities", (options) => {
  const server = sharedServer(withProbe({ ...options, protocol: "h2c", files, config }));
  before(() => server.get("/large"));

  /** The streams in the order of their turns, once all have their heads and the windows open at once. */
  async function turnsOf(t, priorities, updates = "") {
    const ids = priorities.map((_, n) => 2 * n + 1);
    const heads = ids.map((id, n) =>
      head(id, "/large", priorities[n] === undefined ? {} : { priority: priorities[n] }),
    );
    const connection = await converse(t, server, initialWindow(0) + heads.join(""));
    for (const id of ids) await nextFrame(connection, HEADERS, id);
    connection.send(updates + widen(0, 1 << 24) + initialWindow(1 << 20));
    await until(() => ids.every((id) => contentOn(framesIn(connection.received), id).length === SIZE));
    const order = framesIn(connection.received).flatMap(({ type, id }) => (type === DATA ? [id] : []));
    return order.filter((id, at) => id !== order[at - 1]);
  }

  it("sends the most urgent first", async (t) => {
    assert.deepEqual(await turnsOf(t, ["u=5", "u=1", "u=3, i"]), [3, 5, 1]);
  });

  it("sends one after another what is not incremental", async (t) => {
    assert.deepEqual(await turnsOf(t, ["u=2", "u=2", "u=2"]), [1, 3, 5]);
  });

  it("gives turns to incremental streams, and to those that state no priority", async (t) => {
    assert.deepEqual((await turnsOf(t, ["i", undefined, "u=3, i"])).slice(0, 6), [1, 3, 5, 1, 3, 5]);
  });

  it("follows PRIORITY_UPDATE", async (t) => {
    assert.deepEqual(await turnsOf(t, ["u=1", "u=4"], frame(PRIORITY_UPDATE, 0, 0, `${uint32(3)}u=0`)), [3, 1]);
  });

  it("sends exactly what each window allows, even after SETTINGS has made one negative", async (t) => {
    const connection = await converse(t, server, initialWindow(10) + head(1, "/large"));
    const sentAfter = async (frames) => {
      connection.send(frames);
      return contentOn(await settled(connection), 1).length;
    };
    await nextFrame(connection, DATA, 1);
    assert.equal(await sentAfter(""), 10);
    assert.equal(await sentAfter(initialWindow(2) + widen(1, 8)), 10);
    assert.equal(await sentAfter(widen(1, 5)), 15);
    assert.equal(await sentAfter(widen(1, SIZE)), 65_535);
    connection.send(widen(0, SIZE));
    await until(() => contentOn(framesIn(connection.received), 1).equals(files["htdocs/large"]));
  });

  it("resets a stream that sends more than its window", async (t) => {
    const start = frame(SETTINGS, 1, 0) + head(1, "/probe/digest", { ":method": "POST" }, 0);
    assert.equal(await resetCode(await converse(t, server, start + frame(DATA, 0, 1, "x".repeat(2049))), 1), 3);
  });

  it("takes many uploads at once through a small window", async (t) => {
    const session = sessionFor(t, server);
    const bodies = Array.from({ length: 40 }, (_, n) => Buffer.alloc(20_000, n));
    const answers = await Promise.all(bodies.map((body) => ask(session, "/probe/digest", { method: "POST", body })));
    assert.deepEqual(
      answers.map(({ text }) => text),
      bodies.map((body) => createHash("sha1").update(body).digest("hex")),
    );
  });

  it("ends a body at its trailers", async (t) => {
    const stream = sessionFor(t, server).request(
      { ":method": "POST", ":path": "/probe/echo" },
      { waitForTrailers: true },
    );
    stream.on("wantTrailers", () => stream.sendTrailers({ "x-sum": "1" })).end("body");
    assert.equal((await stream.toArray()).join(""), "body");
  });

  it("carries heads of several frames both ways, for a client without a table", async (t) => {
    const session = sessionFor(t, server, { settings: { headerTableSize: 0 } });
    const value = "~".repeat(40_000);
    for (let i = 0; i < 2; i++)
      assert.equal((await ask(session, "/a", { headers: { "x-long": value } })).headers["x-long"], value);
  });

  it("keeps the dates of a cached header block current", async (t) => {
    const session = sessionFor(t, server);
    await ask(session, "/a");
    const first = (await ask(session, "/a")).headers;
    const later = await until(async () => {
      const { headers } = await ask(session, "/a");
      return headers.date !== first.date && headers;
    });
    assert.equal(Date.parse(later.expires) - Date.parse(later.date), 3_600_000);
  });
});

describe("HTTP/2's defaults", () => {
  const server = sharedServer({ protocol: "h2c", files, config: "KeepAliveTimeout 1" });

  it("opens both windows wide for an upload", async (t) => {
    const session = sessionFor(t, server);
    const [settings] = await once(session, "remoteSettings");
    await responseOf(openStream(session, "/a"));
    assert.equal(settings.initialWindowSize, 1 << 20);
    assert.ok(session.state.remoteWindowSize >= 4 << 20);
  });

  it("answers a request that crosses its GOAWAY, and then names the last stream", async (t) => {
    const connection = await converse(t, server, head(1, "/a"));
    const ping = await nextFrame(connection, PING, 0);
    connection.send(head(3, "/a") + frame(PING, 1, 0, ping.payload.toString("latin1")) + head(5, "/a"));
    const frames = framesIn(await connection.closed);
    const ofType = (wanted) => frames.filter(({ type }) => type === wanted);
    assert.deepEqual(
      ofType(GOAWAY).map(({ payload }) => payload.readUInt32BE()),
      [2 ** 31 - 1, 3],
    );
    assert.deepEqual(
      ofType(DATA).map(({ id, flags }) => [id, flags]),
      [
        [1, END_STREAM],
        [3, END_STREAM],
      ],
    );
  });
});
