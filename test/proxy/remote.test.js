import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { echoed, startBackend } from "../support/backends.js";
import { localhostCertificate } from "../support/certificates.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { basic, startGreeter, startRemote, tunnel } from "./forward-support.js";

const [remote, other, plain, greeter] = await Promise.all([
  startRemote(),
  startRemote(),
  startBackend(),
  startGreeter(),
]);
const secure = await startBackend({}, { tls: await localhostCertificate() });
const OURS = basic("gate:pass:word");

onEachTransport("ProxyRemote", (options) => {
  const server = sharedServer({
    ...options,
    config: `ProxyRequests On
      SSLProxyEngine On
      AllowCONNECT ${greeter}
      ProxyRemoteMatch /matched$ ${other.url}
      ProxyRemote http://near.test/ ${other.url}
      ProxyRemote * ${remote.url} gate:pass:word
      ProxyPass /plain/ http://far.test:81/app/
      ProxyPass /secure/ https://localhost:${secure.port}/
      ProxyPass /misnamed/ https://far.test:${secure.port}/
      ProxyPass /refused/ https://refused.test/
      BalancerMember balancer://far http://member.test
      ProxyPass /pool/ balancer://far/`,
  });
  const headers = { "Proxy-Authorization": basic("client:secret") };

  test("asks the first proxy that matches for the whole URL", async () => {
    for (const [target, url, credentials] of [
      ["http://far.test/a?b", "http://far.test/a?b", OURS],
      ["/plain/a", "http://far.test:81/app/a", OURS],
      ["/pool/a", "http://member.test/a", OURS],
      ["/plain/matched", "http://far.test:81/app/matched", headers["Proxy-Authorization"]],
      ["http://near.test/", "http://near.test/", headers["Proxy-Authorization"]],
    ]) {
      const seen = await echoed(server, target, { headers });
      assert.deepEqual(
        [seen.url, seen.headers.host, seen.headers["proxy-authorization"]],
        [url, new URL(url).host, credentials],
      );
    }
  });

  test("reaches a TLS upstream by CONNECT, keeps the tunnel, and checks the certificate", async () => {
    remote.tunnels.length = 0;
    for (const url of ["/a", "/b"]) {
      const seen = await echoed(server, `/secure${url}`, { headers });
      assert.deepEqual([seen.url, seen.headers["proxy-authorization"]], [url, undefined]);
    }
    assert.deepEqual(remote.tunnels, [[`localhost:${secure.port}`, OURS]]);
    assert.equal(await server.status("/misnamed/"), 502);
    assert.equal(await server.status("/refused/"), 503);
    await server.logged(/refused\.test:443 .* CONNECT at .* failed: the answer was 403/);
  });

  test("passes on a client's CONNECT, and its refusal", async () => {
    assert.equal((await tunnel(server, `far.test:${greeter}`, "early")).content, "hello;early;bye");
    assert.deepEqual(remote.tunnels.at(-1), [`far.test:${greeter}`, OURS]);
    const { status, content } = await tunnel(server, `refused.test:${greeter}`);
    assert.deepEqual([status, content], [403, "no"]);
  });
});

describe("the next hop", () => {
  const host = (name, lines) => `<VirtualHost *>\nServerName ${name}\n${lines}\n</VirtualHost>\n`;
  const server = sharedServer({
    config: [
      `ProxyRequests On\nAllowCONNECT ${greeter}\nProxyPass /name/ http://localhost:${plain.port}/\nProxyPass /address/ ${plain.url}/\n`,
      host("default", "ProxyBlock 127.0.0.1"),
      host("all", "ProxyBlock *"),
      host("word", "ProxyBlock localhost"),
      host("unblocked", "ProxyBlock 127.0.0.9"),
      host("by-name", `ProxyRemote http ${remote.url}\nNoProxy .example.test localhost`),
      host("by-network", `ProxyRemote http ${remote.url}\nNoProxy 127.0.0.0`),
      host("by-neither", `ProxyRemote http ${remote.url}\nNoProxy 127.9/16`),
    ].join(""),
  });

  test("is refused by ProxyBlock, by name or by any spelling of its address", async () => {
    const { length } = plain.sockets;
    for (const name of ["127.0.0.1", "localhost", "[::ffff:7f00:1]"]) {
      assert.equal(await server.status(`http://${name}:${plain.port}/`), 403, name);
      assert.equal((await tunnel(server, `${name}:${greeter}`)).status, 403, name);
    }
    for (const Host of ["all", "word"])
      for (const target of ["/name/", "/address/"])
        assert.equal(await server.status(target, { Host }), 403, Host + target);
    assert.equal(plain.sockets.length, length);
    assert.equal(await server.status("/name/", { Host: "unblocked" }), 200);
  });

  test("is the upstream itself under NoProxy", async () => {
    const isDirect = async (Host, target) => (await echoed(server, target, { headers: { Host } })).url === "/";
    for (const [Host, ...expected] of [
      ["by-name", true, false],
      ["by-network", true, true],
      ["by-neither", false, false],
    ])
      assert.deepEqual([await isDirect(Host, "/name/"), await isDirect(Host, "/address/")], expected, Host);
  });
});
