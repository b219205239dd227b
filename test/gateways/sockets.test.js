import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { after, before, describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { END, record } from "./fastcgi-records.js";

/** Answers each request once `isWhole` holds for what has arrived. */
function application(isWhole, answer) {
  let connections = 0;
  return net.createServer((socket) => {
    const number = ++connections;
    let text = "";
    socket.on("error", () => socket.destroy());
    socket.on("data", (piece) => {
      text += piece.toString("latin1");
      if (!isWhole(text)) return;
      answer(socket, text, number);
      text = "";
    });
  });
}

function answerFastCgi(socket, text, number) {
  if (text.includes("/hung")) return;
  if (text.includes("/garbled")) return socket.end("this is not FastCGI");
  if (text.includes("/cut"))
    return socket.end(Buffer.concat([record(6, "A: b\n\n"), ...Array(4).fill(record(6, "x".repeat(60_000)))]));
  const status = text.includes("/missing") ? 404 : 200;
  const length = /CONTENT_LENGTH(\d+)/.exec(text)?.[1];
  const output = `Status: ${status}\n\n${JSON.stringify({ number, length, isMarked: text.includes("MARKyes") })}`;
  socket.write(Buffer.concat([record(7, "a warning"), record(6, output), END]));
}

describe("FastCGI and SCGI", () => {
  const server = sharedServer({
    files: { "htdocs/a.txt": "static" },
    config: `ProxyPass /f/hung unix:\${ROOT}/f.sock|fcgi://hung/hung timeout=100ms
      ProxyPass /f/ unix:\${ROOT}/f.sock|fcgi://app/ enablereuse=on
      ProxyPass /s/ unix:\${ROOT}/s.sock|scgi://app/ max=1 acquire=2s
      ProxyPass /down/ unix:\${ROOT}/none.sock|fcgi://down/
      ProxyErrorOverride On
      ErrorDocument 404 "our own"
      ProxyFCGISetEnvIf "%{QUERY_STRING} =~ /mark=(.*)/" MARK $1
      ProxySCGISendfile On`,
  });
  const applications = {
    "f.sock": application((text) => text.endsWith(record(5, "").toString("latin1")), answerFastCgi),
    "s.sock": application(
      (text) => text.endsWith("\0,"),
      (socket, text) =>
        socket.end(
          text.includes("SCRIPT_NAME\0/s/file")
            ? `X-Sendfile: ${server.path("htdocs/a.txt")}\n\n`
            : `Location: /s/file\n\n${"x".repeat(200_000)}`,
        ),
    ),
  };
  before(async () => {
    for (const [name, listener] of Object.entries(applications)) {
      await once(listener.listen(server.path(name)), "listening");
      fs.chmodSync(server.path(name), 0o666);
    }
  });
  after(() => {
    for (const listener of Object.values(applications)) listener.close();
  });
  const ask = async (target, options) => JSON.parse((await server.request(target, options)).text);

  it("reuses a connection, and logs standard error", async () => {
    const numbers = new Set();
    for (let count = 0; count < 5; count++) numbers.add((await ask("/f/a")).number);
    assert.ok(numbers.size < 5);
    await server.logged(/Got error 'a warning'/);
  });

  it("gives a chunked body its length", async () => {
    const options = { method: "POST", headers: { "Transfer-Encoding": "chunked" }, body: "x".repeat(600_000) };
    assert.equal((await ask("/f/a", options)).length, "600000");
  });

  it("applies ProxyFCGISetEnvIf and ProxyErrorOverride", async () => {
    assert.equal((await ask("/f/a?mark=yes")).isMarked, true);
    assert.equal((await server.get("/f/missing")).text, "our own");
  });

  it("tells a refused, a hung and a garbled application apart", async () => {
    for (const [target, status] of Object.entries({ "/down/": 503, "/f/hung": 504, "/f/garbled": 502 }))
      assert.equal(await server.status(target), status, target);
  });

  it("breaks a response that was cut short", async () => {
    await assert.rejects(server.get("/f/cut"));
  });

  it("sends the file or the path that an SCGI application names, within max=1", async () => {
    for (const target of ["/s/file", "/s/inside"]) assert.equal((await server.get(target)).text, "static");
  });
});
