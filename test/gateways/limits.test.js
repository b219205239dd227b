import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const record = (type, text) => `\x01${String.fromCharCode(type, 0, 1, 0, text.length, 0, 0)}${text}`;
const PROTOCOLS = {
  fcgi: { ending: record(5, ""), reply: (socket, text) => socket.write(record(6, text) + record(3, "\0".repeat(8))) },
  scgi: { ending: "\0,", reply: (socket, text) => socket.end(text) },
};

/** Answers with the connection's number. For a path with /held it emits the function that does so. */
async function application({ ending, reply }) {
  let connections = 0;
  const listener = net.createServer((socket) => {
    const number = ++connections;
    let text = "";
    socket.setEncoding("latin1").on("error", () => {});
    socket.on("data", (piece) => {
      text += piece;
      if (!text.endsWith(ending)) return;
      const answer = () => reply(socket, `Status: 200\n\n${number}`);
      if (text.includes("/held")) listener.emit("held", answer);
      else answer();
      text = "";
    });
  });
  await once(listener.listen(0, "127.0.0.1").unref(), "listening");
  after(() => listener.close());
  return listener;
}

for (const [scheme, reuse] of [
  ["fcgi", "off"],
  ["fcgi", "on"],
  ["scgi", "off"],
]) {
  const listener = await application(PROTOCOLS[scheme]);
  const url = `${scheme}://127.0.0.1:${listener.address().port}`;

  describe(`max=1 for ${scheme} with enablereuse=${reuse}`, () => {
    const server = sharedServer({
      config: `StartServers 1
        ServerLimit 1
        WorkerThreads 1
        ProxyPass /brief/ ${url}/brief/ max=1 acquire=50 enablereuse=${reuse}
        ProxyPass /patient/ ${url}/patient/ max=1 enablereuse=${reuse}`,
    });

    it("gives 503 after acquire, and serves again once there is room", async () => {
      const held = server.get("/brief/held");
      const [answer] = await once(listener, "held");
      assert.equal(await server.status("/brief/a"), 503);
      answer();
      assert.equal((await held).status, 200);
      assert.equal(await server.status("/brief/a"), 200);
    });

    it("serves those that wait in turn", async () => {
      const responses = await Promise.all(Array.from({ length: 6 }, () => server.get("/patient/a")));
      assert.deepEqual(
        responses.map(({ status }) => status),
        Array(6).fill(200),
      );
      assert.equal(new Set(responses.map(({ text }) => text)).size, reuse === "on" ? 1 : 6);
    });
  });
}
