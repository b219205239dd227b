import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { after, it } from "node:test";
import { closeOf } from "../support/backends.js";
import { statusesIn } from "../support/client.js";
import { onEachTransport, sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";
import { CHUNKED, CLOSE, chunks, exchange, get } from "../support/wire.js";
import { sized, startRawBackend } from "./errands-support.js";

const OK = "HTTP/1.1 200 OK\r\n";
const LARGE = "0123456789abcdef".repeat(1 << 20);
/** What the upstream sends before it closes, and the status, content and X that the client gets. */
const ODD = {
  bare: ["HTTP/1.1 200 OK\nX: a\nContent-Length: 2\n\nhi", 200, "hi", "a"],
  folded: [sized("200 OK", "hi", "X: a", "\tb"), 200, "hi", "a b"],
  interim: [`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nX: a\r\n\r\n${sized("200 OK", "hi")}`, 200, "hi"],
  old: ["HTTP/1.0 200 OK\r\n\r\nhi", 200, "hi"],
  empty: ["", 502],
  switched: ["HTTP/1.1 101 Switching Protocols\r\n\r\n", 502],
  ambiguous: [`${OK}Content-Length: 2\r\n${CHUNKED}\r\n\r\n${chunks("hi")}`, 502],
  reversed: [`${OK}${CHUNKED}\r\nContent-Length: 2\r\n\r\n${chunks("hi")}`, 502],
  control: [sized("200 OK", "hi", "X: \x010\x01"), 502],
};
/** Replies after which the upstream may send bytes that belong to no response, by method and name. */
const UNSAFE = {
  "GET stray": sized("200 OK", "hi") + sized("200 OK", "stray"),
  "GET 204": "HTTP/1.1 204 No Content\r\nContent-Length: 5\r\n\r\n",
  "GET 304": `HTTP/1.1 304 Not Modified\r\n${CHUNKED}\r\n\r\n`,
  "HEAD promised": `${OK}Content-Length: 5\r\n\r\n`,
};
const replies = {
  ...Object.fromEntries(Object.entries(ODD).map(([name, [text]]) => [name, (socket) => socket.end(text)])),
  ...Object.fromEntries(Object.entries(UNSAFE).map(([line, text]) => [line.split(" ")[1], text])),
  held() {},
  streamed: sized("200 OK", LARGE.slice(0, 200_000)),
  unframed: (socket, head) =>
    socket.write(`${OK}\r\n${LARGE.slice(0, Number(/\?(\d+)/.exec(head)[1]))}`, () => socket.destroy()),
};
const site = new Site();
after(() => site.remove());
const backend = await startRawBackend(replies);
await startRawBackend(replies, { path: site.path("app.sock"), writableAll: true });

const config = `ProxyPass /unix/ unix:${site.path("app.sock")}|http://app/
  ProxyPass / ${backend.url}/
  <Location /filtered/>
    SetOutputFilter SUBSTITUTE
    Substitute s/cat/tiger/
  </Location>`;

/** Resolves to a client's connection, and to the upstream's socket that owes it an answer. */
async function held(server, target) {
  const connection = await server.connect();
  connection.send(get(target));
  return [connection, await backend.nextAsked()];
}

onEachTransport("the listener's connections to upstreams", (options) => {
  const server = sharedServer({ ...options, config });

  for (const [name, [, status, content, x]] of Object.entries(ODD)) {
    it(`gives ${status} for the reply "${name}"`, async () => {
      for (const target of [`/${name}`, `/${name}`, `/unix/${name}`]) {
        const response = await server.get(target);
        assert.deepEqual([response.status, content && response.text, response.headers.x], [status, content, x]);
      }
    });
  }

  it("uses a connection again, and replaces one that has gone stale", async () => {
    await server.get("/echo");
    const { socket } = backend.asked.at(-1);
    await server.get("/echo");
    assert.ok(backend.asked.at(-1).socket === socket);
    const answer = server.get("/held");
    (await backend.nextAsked()).destroy();
    (await backend.nextAsked()).write(sized("200 OK", "again"));
    assert.equal((await answer).text, "again");
  });

  for (const line of Object.keys(UNSAFE)) {
    it(`gives no other client the connection that carried ${line}`, async () => {
      const [method, name] = line.split(" ");
      assert.ok((await server.request(`/${name}`, { method })).status < 400);
      const { socket } = backend.asked.at(-1);
      assert.match((await server.get("/echo")).text, /^GET \/echo /);
      assert.ok(backend.asked.at(-1).socket !== socket);
    });
  }

  it("answers pipelined requests in order", async () => {
    const text = await exchange(server, get("/a?1") + get("/streamed") + get("/204") + get("/a?2", CLOSE));
    assert.deepEqual(statusesIn(text), [200, 200, 204, 200]);
    assert.deepEqual(text.match(/GET \S+/g), ["GET /a?1", "GET /a?2"]);
  });

  it("relays all that an upstream on a Unix socket sends before it hangs up", async () => {
    for (const size of [1, 70_000, 140_000, 200_000, 300_000, LARGE.length]) {
      const sent = http.get({ host: "127.0.0.1", port: server.port, path: `/unix/unframed?${size}`, agent: false });
      const [response] = await once(sent, "response");
      // The client reads nothing for as long as other requests take.
      for (let round = 0; round < 10; round++) await server.get("/echo");
      const content = Buffer.concat(await response.toArray()).toString();
      assert.ok(content === LARGE.slice(0, size), `${content.length} of ${size}`);
    }
  });

  for (const target of ["/held", "/filtered/held"]) {
    for (const [stage, start] of Object.entries({ head: "", content: `${OK}${CHUNKED}\r\n\r\n5\r\npart\n\r\n` })) {
      it(`hangs up when the client of ${target} leaves while it waits for the ${stage}`, async () => {
        const [connection, socket] = await held(server, target);
        socket.write(start);
        if (start) await connection.receive(/part/);
        connection.socket.resetAndDestroy();
        await closeOf(socket);
        assert.equal(await server.status("/echo"), 200);
      });
    }
  }

  it("finishes a relay across a graceful restart", async (t) => {
    const restarted = await startServer(t, { ...options, config });
    const [connection, socket] = await held(restarted, "/held");
    socket.write(`${OK}Content-Length: 8\r\n\r\npart`);
    await connection.receive(/part/);
    restarted.configure(`${config}\nHeader set X new`);
    restarted.run.child.kill("SIGUSR1");
    await until(async () => (await restarted.get("/echo")).headers.x === "new");
    socket.write("rest");
    assert.match(await connection.closed, /\r\n\r\npartrest$/);
    await closeOf(socket);
  });
});
