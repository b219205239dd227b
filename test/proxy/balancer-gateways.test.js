import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { test } from "node:test";
import { startServer } from "../support/server.js";
import { balancer, member } from "./balancer-support.js";

test("members may differ in protocol, and a gateway is sent the balancer's variables", async (t) => {
  const script = net.createServer((socket) => {
    socket.once("data", (bytes) => {
      const told = [...String(bytes).matchAll(/BALANCER_(WORKER_ROUTE|SESSION_ROUTE)\0([^\0]*)/g)];
      socket.end(`Content-Type: text/plain\r\n\r\n${told.map(([, name, value]) => `${name}=${value}`).sort()}`);
    });
  });
  await once(script.listen(0, "127.0.0.1"), "listening");
  const web = await member("web");
  t.after(() => [script.close(), web.kill()]);
  const members = [`scgi://127.0.0.1:${script.address().port} route=s`, `${web.url} route=w`];
  const server = await startServer(t, {
    config: balancer("plain", members) + balancer("sticky", members, "stickysession=S"),
  });
  for (let round = 0; round < 3; round++) {
    assert.equal((await server.get("/plain/x")).text, "WORKER_ROUTE=s");
    assert.equal((await server.get("/plain/x")).text, "web /x");
    assert.equal((await server.get("/sticky/x", { Cookie: "S=1.s" })).text, "SESSION_ROUTE=s,WORKER_ROUTE=s");
    assert.equal((await server.get("/sticky/x", { Cookie: "S=1.w" })).text, "web /x");
  }
});
