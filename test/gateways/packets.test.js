import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, before, describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const integer = (value) => String.fromCharCode(value >> 8, value & 255);
const string = (text) => `${integer(text.length)}${text}\0`;
const packet = (payload) => `AB${integer(payload.length)}${payload}`;

/** Calls `answer` with the payload of each packet, whose length `lengthOf` finds in its four-byte header. */
function peer(lengthOf, answer) {
  let connections = 0;
  return net.createServer((socket) => {
    const number = ++connections;
    let bytes = Buffer.alloc(0);
    socket.on("error", () => socket.destroy());
    socket.on("data", (piece) => {
      bytes = Buffer.concat([bytes, piece]);
      if (bytes.length < 4 || bytes.length < 4 + lengthOf(bytes)) return;
      answer(socket, bytes.subarray(4), number);
      bytes = Buffer.alloc(0);
    });
  });
}

function answerAjp(socket, payload, number) {
  const head = packet(`\x04${integer(200)}${string("OK")}${integer(1)}${string("X-Number")}${string(`${number}`)}`);
  const content = packet(`\x03${string(payload.toString("latin1"))}`);
  if (payload.includes("/garbled")) socket.end("HTTP/1.1 400 Bad Request\r\n\r\n");
  else if (payload.includes("/cut")) socket.end(head + content, "latin1");
  else socket.write(head + content + packet("\x05\x01"), "latin1");
}

function answerUwsgi(socket, payload) {
  const words = [];
  for (let at = 0; at < payload.length; at += 2 + payload.readUInt16LE(at))
    words.push(payload.toString("latin1", at + 2, at + 2 + payload.readUInt16LE(at)));
  const pairs = words.flatMap((word, at) => (at % 2 ? [] : [[word, words[at + 1]]]));
  socket.end(`HTTP/1.1 600 Own\r\n\r\n${JSON.stringify(Object.fromEntries(pairs))}`);
}

describe("AJP and uwsgi", () => {
  const server = sharedServer({
    config: `ProxyPass /a/ unix:\${ROOT}/a.sock|ajp://small/ secret=word
      ProxyPass /large/ unix:\${ROOT}/a.sock|ajp://large/ iobuffersize=16384
      ProxyPass /u/ unix:\${ROOT}/u.sock|uwsgi://app/
      SetEnv AJP_colour green`,
  });
  const peers = {
    "a.sock": peer((bytes) => bytes.readUInt16BE(2), answerAjp),
    "u.sock": peer((bytes) => bytes.readUInt16LE(1), answerUwsgi),
  };
  before(async () => {
    for (const [name, listener] of Object.entries(peers))
      await once(listener.listen({ path: server.path(name), writableAll: true }), "listening");
  });
  after(() => {
    for (const listener of Object.values(peers)) listener.close();
  });

  it("sends AJP's secret, query and attributes, over connections that it reuses", async () => {
    const numbers = new Set();
    for (let count = 0; count < 5; count++) {
      const { text, headers } = await server.get(`/a/${count}?q${count}`);
      const parts = [string(`/${count}`), `\x05${string(`q${count}`)}`, `\x0c${string("word")}`];
      for (const part of [...parts, `\x0a${string("colour")}${string("green")}`]) assert.ok(text.includes(part), part);
      numbers.add(headers["x-number"]);
    }
    assert.ok(numbers.size < 5);
  });

  it("refuses a head that does not fit an AJP packet, and says what to raise", async () => {
    const headers = { "X-A": "a".repeat(5000), "X-B": "b".repeat(5000) };
    assert.equal((await server.request("/a/", { headers })).status, 400);
    await server.logged(/does not fit a packet of 8192; raise ProxyIOBufferSize/);
    assert.equal((await server.request("/large/", { headers })).status, 200);
  });

  it("takes neither another protocol nor a response without its end for AJP", async () => {
    assert.equal(await server.status("/a/garbled"), 502);
    await assert.rejects(server.get("/a/cut"));
  });

  it("splits the path for a uwsgi application, and passes on its status", async () => {
    const { status, text } = await server.get("/u/a%20b/c?q");
    const { SCRIPT_NAME, PATH_INFO, QUERY_STRING } = JSON.parse(text);
    assert.deepEqual([status, SCRIPT_NAME, PATH_INFO, QUERY_STRING], [600, "/u", "/a b/c", "q"]);
  });
});
