import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { plainHost, plainPattern } from "../../dist/src/modules/proxy/spellings.js";
import { echoed, startBackend } from "../support/backends.js";
import { sharedServer } from "../support/server.js";
import { startGreeter, startRemote, tunnel } from "./forward-support.js";

const [app, remote, greeter] = await Promise.all([startBackend(), startRemote(), startGreeter()]);
const SPELLINGS = ["127.0.0.1", "0x7f000001", "[::ffff:127.0.0.1]", "[0:0:0:0:0:FFFF:7f00:1]"];
const denied = (url) => `<Proxy ${url}>\nRequire all denied\n</Proxy>\n`;

describe("a Proxy section", () => {
  const server = sharedServer({
    config: [
      `ProxyRequests On\nAllowCONNECT ${greeter}\nProxyPreserveHost On\n`,
      `ProxyRemote http://localhost/ ${remote.url}\nProxyPass /app/ http://LocalHost:${app.port}/\n`,
      denied(`${app.url}/closed/*`),
      denied(`127.0.0.1:${greeter}`),
      denied(`http://*Host:${app.port}/Capital/*`),
      denied("http://localhost:80/usual/*"),
    ].join(""),
  });

  test("holds for every spelling of an address", async () => {
    for (const host of SPELLINGS) {
      assert.equal(await server.status(`http://${host}:${app.port}/closed/a`), 403, host);
      assert.equal((await tunnel(server, `${host}:${greeter}`)).status, 403, host);
    }
    assert.equal(await server.status(`http://0x7f000001:${app.port}/open/a`), 200);
  });

  test("with a wildcard holds whatever its host's case, and with or without the usual port", async () => {
    for (const url of [
      `http://LocalHost:${app.port}/Capital/a`,
      "http://localhost/usual/a",
      "http://localhost:080/usual/a",
    ])
      assert.equal(await server.status(url), 403, url);
    assert.equal(await server.status("/app/Capital/a"), 403);
    for (const url of [`http://localhost:${app.port}/capital/a`, "http://localhost/other/a"])
      assert.equal(await server.status(url), 200, url);
  });

  test("cannot be got round by a Host that differs from the URL's", async () => {
    const { headers } = await echoed(server, `${app.url}/a`, { headers: { Host: "localhost" } });
    assert.equal(headers.host, `127.0.0.1:${app.port}`);
  });
});

test("an address counts as the one that it reaches, and a name as itself", () => {
  for (const host of ["127.1", "0177.0.0.1", "0x0", "0.0.0.0", "::ffff:0:0"])
    assert.equal(plainHost(host), "127.0.0.1");
  for (const host of ["::", "0:0:0:0:0:0:0:1"]) assert.equal(plainHost(host), "::1");
  for (const host of ["cafe", "1.example", "999.1.1.1"]) assert.equal(plainHost(host), host);
});

test("a section for any host's usual port is not one for all ports", () => {
  assert.equal(plainPattern("http://*:80/*"), "http://*:80/*");
  assert.equal(plainPattern("*.Example.test:443"), "*.example.test:443");
});

describe("ProxyBlock in front of another proxy", () => {
  const server = sharedServer({ config: `ProxyRequests On\nProxyRemote * ${remote.url}\nProxyBlock 127.0.0.1` });

  test("holds for every spelling of an address", async () => {
    for (const host of SPELLINGS) assert.equal(await server.status(`http://${host}:${app.port}/`), 403, host);
    assert.equal(await server.status(`http://127.0.0.2:${app.port}/`), 200);
  });
});
