import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { describe, test } from "node:test";
import { fileURLToPath } from "node:url";
import { record } from "../gateways/fastcgi-records.js";
import { startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

function startExample(t, name, variables, files) {
  const definitions = Object.entries(variables).map(([variable, value]) => `Define ${variable} "${value}"\n`);
  const file = fileURLToPath(new URL(`../../conf/proxy/${name}.conf`, import.meta.url));
  return startServer(t, { files, config: `${definitions.join("")}Include "${file}"` });
}

async function listen(t, application) {
  await once(application.listen(0, "127.0.0.1"), "listening");
  t.after(() => application.close().closeAllConnections());
  return `127.0.0.1:${application.address().port}`;
}

describe("the examples in conf/proxy", () => {
  test("an application's links, redirects and cookies stay under its path, and its assets on disk", async (t) => {
    const application = http.createServer(({ headers }, response) => {
      const fields = { Location: `http://${headers.host}/new`, "Set-Cookie": "a=b; Path=/" };
      response.writeHead(201, { ...fields, "Content-Type": "text/html" }).end('<a href="/new"><a href="//other/">');
    });
    const APP = await listen(t, application);
    const server = await startExample(t, "application", { APP }, { "htdocs/app/assets/a.txt": "on disk" });
    const { text, headers } = await server.get("/app/");
    assert.equal(text, '<a href="/app/new"><a href="//other/">');
    assert.equal(new URL(headers.location).pathname, "/app/new");
    assert.deepEqual(headers["set-cookie"], ["a=b; Path=/app/"]);
    assert.equal((await server.get("/app/assets/a.txt")).text, "on disk");
  });

  test("events and WebSocket bytes arrive while the upstream stays open", async (t) => {
    const application = http.createServer((_, response) => {
      response.writeHead(200, { "Content-Type": "text/event-stream" }).write("data: event\n\n");
    });
    application.on("upgrade", (_, socket) => {
      socket
        .on("error", () => socket.destroy())
        .resume()
        .on("end", () => socket.end());
      socket.write("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\ndata: frame");
    });
    const server = await startExample(t, "live", { APP: await listen(t, application) });
    const asked = { event: "/events HTTP/1.1", frame: "/socket HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket" };
    for (const [expected, head] of Object.entries(asked)) {
      let received = "";
      const client = net.connect(server.port, "127.0.0.1").on("data", (chunk) => {
        received += chunk;
      });
      client.write(`GET ${head}\r\nHost: localhost\r\n\r\n`);
      await until(() => received.includes(`data: ${expected}`), `the ${expected}`).finally(() => client.destroy());
    }
  });

  test("a balancer shares requests out, and keeps a session with its member", async (t) => {
    const member = (name) =>
      listen(
        t,
        http.createServer((_, response) => response.end(name)),
      );
    const server = await startExample(t, "balancer", { APP: await member("one"), APP2: await member("two") });
    const twice = async (headers) => [(await server.get("/", headers)).text, (await server.get("/", headers)).text];
    assert.deepEqual((await twice()).sort(), ["one", "two"]);
    assert.deepEqual(await twice({ Cookie: "SESSION=x.two" }), ["two", "two"]);
  });

  test("only PHP scripts that exist go to the FastCGI socket", async (t) => {
    const sockets = new Site();
    const FPM_SOCKET = sockets.path("fpm.sock");
    const answer = Buffer.concat([record(6, "Content-Type: text/plain\r\n\r\nran"), record(3, "\0".repeat(8))]);
    const fpm = net.createServer((socket) =>
      socket.on("error", () => socket.destroy()).once("data", () => socket.end(answer)),
    );
    await once(fpm.listen({ path: FPM_SOCKET, readableAll: true, writableAll: true }), "listening");
    t.after(() => fpm.close(() => sockets.remove()));
    const server = await startExample(t, "php-fpm", { FPM_SOCKET }, { "htdocs/index.php": "source" });
    assert.equal((await server.get("/")).text, "ran");
    assert.equal(await server.status("/missing.php"), 404);
  });

  test("a CGI program is run", async (t) => {
    const files = { "programs/query": '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n%s" "$QUERY_STRING"\n' };
    const server = await startExample(t, "cgi", { CGI_DIR: `\${ROOT}/programs` }, files);
    assert.equal((await server.get("/cgi-bin/query?a=b")).text, "a=b");
  });
});
