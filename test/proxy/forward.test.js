import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, test } from "node:test";
import { closeOf, echoed, startBackend } from "../support/backends.js";
import { freePort, pinion } from "../support/command.js";
import { onEachTransport, Server, sharedServer } from "../support/server.js";
import { basic, startGreeter, tunnel } from "./forward-support.js";

const moved = (_, response) => response.writeHead(302, { Location: `${one.url}/there` }).end();
const [one, two, guarded, declared] = await Promise.all([{ moved }, {}, {}, {}].map((routes) => startBackend(routes)));
declared.server.on("connect", (_, socket) => socket.end("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nokand more"));
const [greeter, guardedGreeter, down] = await Promise.all([startGreeter(), startGreeter(), freePort()]);
const files = { "htdocs/page": "own", users: `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}\n` };
const LOGIN = "AuthType Basic\nAuthName proxy\nAuthUserFile ${ROOT}/users\nRequire valid-user";
const config = `ProxyRequests On
  ServerName localhost:${down}
  ProxyVia On
  ProxyDomain .example.test
  ProxyRemoteMatch ^http://(localhost/|intranet) ${two.url}
  AllowCONNECT ${greeter} ${down}-${down}
  AllowCONNECT ${guardedGreeter}
  ProxyPassReverse /app/ ${one.url}/
  ProxyPass /socket/ unix:\${ROOT}/absent.sock|${two.url}/
  ProxySet ${declared.url} ttl=60
  RewriteEngine On
  RewriteRule rewritten - [G]
  <Location /closed>\nRequire all denied\n</Location>
  <Proxy *>\nRequire local\n</Proxy>
  <Proxy ${one.url}/private/*>\nRequire all denied\n</Proxy>
  <Proxy http://localhost:80/*>\nRequire all denied\n</Proxy>
  <ProxyMatch "[?&]forbidden">\nRequire all denied\n</ProxyMatch>
  <Proxy ${guarded.url}/>\n${LOGIN}\n</Proxy>
  <Proxy *:${guardedGreeter}>\n${LOGIN}\n</Proxy>`;

describe("the forward proxy", () => {
  const server = sharedServer({ files, config });

  test("passes a request on as it was written, and adds only Via", async () => {
    const headers = { "Proxy-Connection": "keep-alive", "Proxy-Authorization": basic("stray:secret") };
    const seen = await echoed(server, `${one.url}/a/../%62%2F//c?d=%20`, { method: "POST", body: "content", headers });
    assert.deepEqual(
      [seen.url, seen.body, seen.headers.host],
      ["/a/../%62%2F//c?d=%20", "content", `127.0.0.1:${one.port}`],
    );
    assert.deepEqual(Object.keys(seen.headers).sort(), ["connection", "content-length", "host", "via"]);
    assert.equal((await server.get(`${one.url}/moved`)).headers.location, `${one.url}/there`);
  });

  test("keeps cached plans apart by the target's form, scheme and authority", async () => {
    for (let round = 0; round < 3; round++) {
      for (const { url, port } of [one, two]) {
        assert.equal((await echoed(server, `${url}/page`)).headers.host, `127.0.0.1:${port}`);
        assert.equal((await server.get("/page", { Host: `127.0.0.1:${port}` })).text, "own");
        assert.equal(await server.status(`https://127.0.0.1:${port}/page`), 500);
      }
      assert.equal((await server.get(`http://localhost:${down}/page`)).text, "own");
    }
  });

  test("obeys Proxy sections however the URL is spelled, and not the rules for its own paths", async () => {
    for (const path of ["/private/a", "/open/../private/a", "/%70rivate/a", "//private/a", "/a?forbidden"])
      assert.equal(await server.status(one.url + path), 403, path);
    assert.equal(await server.status("http://LOCALHOST:80/"), 403);
    for (const path of ["/a", "/a?other", "/closed", "/rewritten"])
      assert.equal(await server.status(one.url + path), 200, path);
    assert.equal(await server.status(`${one.url}/../a`), 400);
  });

  test("asks for a user with 407, and leaves Authorization to the origin", async () => {
    const good = basic("ann:secret");
    for (let round = 0; round < 2; round++) {
      const seen = await echoed(server, guarded.url, {
        headers: { "Proxy-Authorization": good, Authorization: "theirs" },
      });
      assert.deepEqual([seen.headers.authorization, seen.headers["proxy-authorization"]], ["theirs", undefined]);
      for (const sent of [{}, { Authorization: good }, { "Proxy-Authorization": basic("ann:wrong") }]) {
        const { status, headers } = await server.get(guarded.url, sent);
        assert.deepEqual(
          [status, headers["proxy-authenticate"], headers["www-authenticate"]],
          [407, 'Basic realm="proxy"', undefined],
        );
      }
      assert.equal(
        (await tunnel(server, `127.0.0.1:${guardedGreeter}`, "", `Proxy-Authorization: ${good}`)).status,
        200,
      );
      assert.equal((await tunnel(server, `127.0.0.1:${guardedGreeter}`)).status, 407);
    }
  });

  test("keeps connections only to hosts that the configuration declares", async () => {
    for (const { url } of [two, two, declared, declared]) assert.equal(await server.status(url), 200);
    await Promise.all(two.sockets.map(closeOf));
    assert.equal(declared.sockets.length, 1);
  });

  test("completes a name by ProxyDomain", async () => {
    const { status, headers } = await server.get("http://intranet:81/a?b");
    assert.deepEqual([status, headers.location], [301, "http://intranet.example.test:81/a?b"]);
  });
});

onEachTransport("CONNECT", (options) => {
  const server = sharedServer({ ...options, files, config });

  test("carries bytes both ways, those sent early too, until both sides have ended", async () => {
    for (const sent of ["", "GET / HTTP/1.1\r\n\r\n", "x".repeat(1 << 20)]) {
      const { head, content } = await tunnel(server, `127.0.0.1:${greeter}`, sent);
      assert.match(head, /^HTTP\/1\.1 200 Connection Established/);
      assert.doesNotMatch(head, /content-|transfer-encoding|connection:/i);
      assert.ok(content === `hello;${sent};bye`);
    }
  });

  test("is refused for a port that AllowCONNECT lacks, and fails for one that is closed", async () => {
    const { length } = one.sockets;
    assert.equal((await tunnel(server, `127.0.0.1:${one.port}`)).status, 403);
    assert.equal(one.sockets.length, length);
    assert.equal((await tunnel(server, `127.0.0.1:${down}`)).status, 503);
  });
});

describe("the forward proxy's reach", () => {
  const server = sharedServer({
    files,
    config: `AllowCONNECT ${greeter}
      <VirtualHost *>\nServerName off\n</VirtualHost>
      <VirtualHost *>\nServerName app\nProxyPass / ${declared.url}/\n</VirtualHost>
      <VirtualHost *>
        ServerName 127.0.0.1:1
        ProxyRequests On
        RewriteEngine On
        RewriteOptions AllowAnyURI
        RewriteRule ^proxy:.*/gone - [G]
        RewriteRule ^proxy:.*/marked - [E=MARK]
        RewriteRule ^proxy:.*/elsewhere ${two.url}/instead [P]
      </VirtualHost>`,
  });

  test("is nil by default", async () => {
    assert.equal((await server.get(`http://localhost:${one.port}/page`)).text, "own");
    assert.equal((await tunnel(server, `localhost:${greeter}`)).status, 405);
  });

  test("is not widened by an application that answers a CONNECT with 200", async () => {
    const { head, content } = await tunnel(server, "app:1");
    assert.match(head, /^HTTP\/1\.1 200 OK.*Content-Length: 2/s);
    assert.equal(content, "ok");
  });

  test("follows rewrite rules under AllowAnyURI", async () => {
    assert.equal(await server.status(`${one.url}/gone`), 410);
    for (const path of ["/marked", "/other"]) assert.equal((await echoed(server, one.url + path)).url, path);
    assert.equal((await echoed(server, `${one.url}/elsewhere`)).url, "/instead");
  });
});

test("-t warns of a forward proxy that anyone may use", async (t) => {
  const section = (lines, url = "*") => `<Proxy ${url}>\n${lines}\n</Proxy>\n`;
  const open = [
    "",
    section("Require all granted\nRequire local"),
    section("Require local", "http://*"),
    section("<Limit POST>\nRequire local\n</Limit>"),
    section("Order deny,allow\nDeny from all\nAllow from all"),
    section("Require local\nSatisfy any"),
  ];
  const closed = [
    section("Require local"),
    section("<RequireAll>\nRequire method GET\nRequire valid-user\n</RequireAll>"),
    section("Order deny,allow\nDeny from all\nAllow from 127.0.0.1"),
    section("Require all denied") + section("Require all granted", "http://localhost/"),
  ];
  const hosts = [...open, ...closed].map((lines) => `<VirtualHost *>\nProxyRequests On\n${lines}</VirtualHost>\n`);
  const site = new Server({ config: hosts.join("") });
  t.after(() => site.remove());
  const lines = site.read("httpd.conf").split("\n");
  const numbers = lines.flatMap((line, at) => (line === "ProxyRequests On" ? [at + 1] : []));
  const { stderr } = await pinion(["-t", "-f", site.path("httpd.conf")]);
  const warned = [...stderr.matchAll(/:(\d+): warning: ProxyRequests On: anyone/g)].map(([, line]) => Number(line));
  assert.deepEqual(warned, numbers.slice(0, open.length));
});
