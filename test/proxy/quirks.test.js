import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { after, describe, test } from "node:test";
import { echoed, startBackend } from "../support/backends.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { get } from "../support/wire.js";

/** An upstream that gives `answer` the socket and all that it has sent, each time that grows. */
async function rawBackend(answer) {
  const heard = [];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    const at = heard.push("") - 1;
    socket.on("error", () => {}).unref();
    socket.on("data", (bytes) => {
      heard[at] += bytes.toString("latin1");
      answer(socket, heard[at]);
    });
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  after(() => server.close());
  return { heard, address: `127.0.0.1:${server.address().port}` };
}

const CPING = "\x12\x34\x00\x01\x0a";
const AJP_OK = Buffer.from("AB\x00\x0a\x04\x00\xcc\x00\x02OK\x00\x00\x00AB\x00\x02\x05\x00", "latin1");
const mute = await rawBackend(() => {});
const container = await rawBackend((socket, text) => socket.write(text === CPING ? "AB\x00\x01\x09" : AJP_OK));
const sloppy = await rawBackend((socket, text) => {
  const odd = text.includes("/twice") ? "HTTP/1.1 200 OK" : "no colon";
  socket.end(`HTTP/1.1 200 OK\r\nX-Before: 1\r\n${odd}\r\nX-After: 1\r\n\r\ncontent`);
});
const old = await rawBackend((socket, text) => text.endsWith("body\r\n") && socket.end("HTTP/1.0 204 None\r\n\r\n"));
const lingering = await rawBackend((socket) =>
  socket.write("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n"),
);
const app = await startBackend({
  peer: ({ socket }, response) => response.end(`${socket.remoteAddress} ${socket.remotePort}`),
});

describe("an upstream that bends the protocol", () => {
  const server = sharedServer({
    config: `ProxyPass /sloppy/ http://${sloppy.address}/
      ProxyPass /old/ http://${old.address}/
      ProxyPass /lingering/ ws://${lingering.address}/
      SetEnv proxy-nohalfclose
      SetEnvIf Request_URI ^/old/ force-proxy-request-1.0 proxy-sendextracrlf
      ${["IsError", "Ignore", "StartBody"].map((name) => `<VirtualHost *>\nServerName ${name}\nProxyBadHeader ${name}\n</VirtualHost>`).join("\n")}`,
  });

  test("is dealt with as ProxyBadHeader says", async () => {
    assert.equal(await server.status("/sloppy/", { Host: "IsError" }), 502);
    const ignored = await server.get("/sloppy/", { Host: "Ignore" });
    assert.deepEqual([ignored.headers["x-after"], ignored.text], ["1", "content"]);
    const started = await server.get("/sloppy/", { Host: "StartBody" });
    assert.deepEqual([started.headers["x-before"], started.text], ["1", "X-After: 1\r\n\r\ncontent"]);
  });

  test("may always repeat its status line", async () => {
    for (const Host of ["IsError", "Ignore", "StartBody"])
      assert.equal((await server.get("/sloppy/twice", { Host })).text, "content", Host);
  });

  test("can be sent HTTP/1.0, and an empty line after the body", async () => {
    assert.equal((await server.request("/old/", { method: "POST", body: "body" })).status, 204);
    assert.match(old.heard[0], /^POST \/ HTTP\/1\.0\r\n.*Content-Length: 4\r\n\r\nbody\r\n$/s);
  });

  test("loses its tunnel when the client stops sending, under proxy-nohalfclose", async () => {
    const socket = net.connect(server.port, "127.0.0.1");
    socket.end(get("/lingering/", "Connection: Upgrade", "Upgrade: websocket"));
    assert.match((await socket.toArray()).join(""), /^HTTP\/1\.1 101 /);
  });
});

describe("ping=", () => {
  const server = sharedServer({
    config: `ProxyPass /mute/ http://${mute.address}/ ping=50ms
      ProxyPass /ajp/ ajp://${container.address}/ ping=10
      BalancerMember balancer://web http://${mute.address} ping=50ms
      BalancerMember balancer://web ${app.url} ping=10
      ProxyPass /web/ balancer://web/
      BalancerMember balancer://java ajp://${mute.address} ping=50ms
      BalancerMember balancer://java ajp://${container.address}
      ProxyPass /java/ balancer://java/
      BalancerMember balancer://checked ajp://${mute.address} hcmethod=CPING ping=50ms
      BalancerMember balancer://checked ajp://${container.address} hcmethod=CPING status=C`,
  });
  const post = { method: "POST", body: "precious" };

  test("withholds a body until the upstream asks for it", async () => {
    assert.equal((await server.request("/mute/", post)).status, 503);
    const { body, headers } = await echoed(server, "/web/", post);
    assert.deepEqual([body, headers.expect], ["precious", "100-continue"]);
    assert.doesNotMatch(mute.heard.join(), /precious/);
    assert.equal((await echoed(server, "/web/")).headers.expect, undefined);
  });

  test("sends AJP's CPing first, and moves on from a container that does not answer it", async () => {
    assert.equal(await server.status("/ajp/pinged"), 204);
    assert.ok(container.heard.find((text) => text.includes("/pinged")).startsWith(CPING));
    assert.equal((await server.request("/java/moved", { method: "POST" })).status, 204);
    assert.doesNotMatch(mute.heard.join(), /moved/);
  });

  test("is also a health check", async () => {
    await server.logged(new RegExp(`take ajp://${mute.address} out`));
    await server.logged(new RegExp(`bring ajp://${container.address} back`));
  });
});

onEachTransport("ProxySourceAddress", (options) => {
  const server = sharedServer({
    ...options,
    config: `ProxyPass / ${app.url}/
      Header set X-Notes "expr=%{note:proxy-status} %{note:proxy-source-port}"
      <VirtualHost *>\nServerName usual\n</VirtualHost>
      <VirtualHost *>\nServerName bound\nProxySourceAddress 127.0.0.2\n</VirtualHost>`,
  });

  test("is where a host's connections come from, whatever the pool holds", async () => {
    for (const [Host, expected] of Object.entries({ usual: "127.0.0.1", bound: "127.0.0.2", other: "127.0.0.1" })) {
      const { text, headers } = await server.get("/peer", { Host });
      const [address, port] = text.split(" ");
      assert.deepEqual([address, headers["x-notes"]], [expected, `200 ${port}`]);
    }
  });
});
