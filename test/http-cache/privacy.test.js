import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { certificate } from "../support/certificates.js";
import { sharedServer, startServer } from "../support/server.js";
import { FRESH, ON_DISK, startOrigin, textsOf, twice } from "./support.js";

const origin = await startOrigin();
const as = (user) => ({ Authorization: `Basic ${btoa(`${user}:pw`)}` });
const from = (address) => ({ "X-Client": address });
const HASH = `{SHA}${createHash("sha1").update("pw").digest("base64")}`;

const files = {
  users: `ann:${HASH}\nbob:${HASH}\n`,
  "htdocs/site/.htaccess": "RewriteEngine On\nRewriteRule ^page front.cgi",
  "htdocs/site/front.cgi": `#!/bin/sh\nprintf 'Cache-Control: max-age=600\\nContent-Type: text/plain\\n\\n'\necho -n "$REQUEST_URI $$"\n`,
  "htdocs/site/guarded.shtml": '<!--#include virtual="inner.txt" -->',
  "htdocs/site/inner.txt": "inner",
  "htdocs/site/a.txt": "a",
  "htdocs/site/b.txt": "b",
};
const LOGIN = "AuthType Basic\nAuthName r\nAuthUserFile users\nRequire valid-user";
const config = `${ON_DISK}
RemoteIPHeader X-Client
RemoteIPInternalProxy 127.0.0.1
RewriteEngine On
SetEnvIf Cookie beta BETA
RewriteCond %{ENV:BETA} 1
RewriteRule ^/site/a.txt /site/b.txt
ProxyPass /site !
${origin.pass}
<Directory \${ROOT}/htdocs>
  AllowOverride All
  Options +ExecCGI +Includes
  AddHandler cgi-script .cgi
  AddOutputFilter INCLUDES .shtml
  CacheIgnoreNoLastMod On
</Directory>
<LocationMatch ^/inside|inner>
  Require ip 10.0.0.0/8
</LocationMatch>
<Location /login>
  ${LOGIN}
</Location>
<Location /login/hidden>
  RequestHeader unset Authorization
</Location>
<Location /site/any>
  FallbackResource /site/front.cgi
</Location>
<Location /off>
  CacheDisable On
</Location>`;

for (const quick of ["On", "Off"]) {
  describe(`one client's response, with CacheQuickHandler ${quick}`, () => {
    const server = sharedServer({ files, config: `CacheQuickHandler ${quick}\n${config}` });

    it("is not stored if the request had Authorization", async () => {
      assert.equal(await textsOf(server, origin.route(FRESH).path, as("ann"), as("bob"), {}), "1 2 3");
    });

    it("is shared by those who may log in only if it is public, and never by the quick handler", async () => {
      const { path } = origin.route({ "Cache-Control": "public, max-age=600" }, "/login");
      assert.equal(await textsOf(server, path, as("ann"), as("bob")), quick === "On" ? "1 2" : "1 1");
      assert.equal(await server.status(path), 401);
    });

    it("stays with its user where the configuration removes Authorization", async () => {
      const { path } = origin.route(FRESH, "/login/hidden");
      assert.equal(await textsOf(server, path, as("ann"), as("bob"), as("ann")), "1 2 1");
    });

    it("is stored without its cookie", async () => {
      const { path } = origin.route({ ...FRESH, "Set-Cookie": "id=1" });
      const [miss, hit] = [await server.get(path), await server.get(path)];
      assert.deepEqual([miss.headers["set-cookie"], hit.headers["set-cookie"], hit.text], [["id=1"], undefined, "1"]);
    });

    it("stays behind Require ip, also as a part of a page", async () => {
      const { path } = origin.route(FRESH, "/inside");
      assert.equal(await textsOf(server, path, from("10.0.0.1"), from("10.0.0.2")), "1 1");
      assert.equal(await server.status(path, from("192.0.2.1")), 403);
      assert.equal(await twice(server, "/site/guarded.shtml", from("10.0.0.1")), "inner inner");
      assert.doesNotMatch((await server.get("/site/guarded.shtml", from("192.0.2.1"))).text, /inner/);
    });

    it("follows rules that choose by a header and add no Vary", async () => {
      const beta = { Cookie: "beta" };
      assert.equal(await textsOf(server, "/site/a.txt", {}, beta, {}, beta, {}, beta), "a b a b a b");
      assert.match((await server.get("/site/a.txt")).headers["x-cache"], /^HIT/);
    });

    it("keeps the pages of one script apart, and invalidates each by its own URL", async () => {
      const [one, two] = [await textsOf(server, "/site/page1", {}), await textsOf(server, "/site/page2", {})];
      assert.match(two, /^\/site\/page2 /);
      await server.request("/site/page2", { method: "POST" });
      assert.equal(await textsOf(server, "/site/page1", {}), one);
      assert.notEqual(await textsOf(server, "/site/page2", {}), two);
    });

    it("keeps the pages of a FallbackResource apart", async () => {
      const both = async () => [await textsOf(server, "/site/any/1", {}), await textsOf(server, "/site/any/2", {})];
      const first = await both();
      assert.match(first[1], /^\/site\/any\/2 /);
      assert.deepEqual(await both(), first);
    });

    it("varies by the address that the proxy adds to X-Forwarded-For", async () => {
      const { path } = origin.route({ ...FRESH, Vary: "X-Forwarded-For" });
      assert.equal(await textsOf(server, path, from("10.0.0.1"), from("10.0.0.2"), from("10.0.0.1")), "1 2 1");
    });

    it("is not stored if the upstream saw less or more of the request than the key holds", async () => {
      const { path } = origin.route({ ...FRESH, Vary: "X-V" });
      assert.equal(await textsOf(server, path, { "X-V": "a", Connection: "X-V" }, { "X-V": "a" }), "1 2");
      await server.request(path, { body: "x", headers: { "Content-Length": 1 } });
      assert.equal(await twice(server, path), "4 4");
    });

    it("is not stored in a section with CacheDisable On", async () => {
      assert.equal(await twice(server, origin.route(FRESH, "/off").path), "1 2");
    });

    it("is not stored if its content was cut short", async () => {
      for (const headers of [FRESH, { ...FRESH, "Content-Length": 99_000 }]) {
        const route = origin.route((_, response) => {
          response.writeHead(200, headers).write("x".repeat(50_000), () => response.destroy());
          return false;
        });
        await assert.rejects(server.get(route.path));
        route.reply = FRESH;
        assert.equal(await twice(server, route.path), "2 2");
      }
    });
  });
}

describe("the key", () => {
  it("holds the host and the virtual host, unless CacheKeyBaseURL joins them", async (t) => {
    const host = (address, lines) => `<VirtualHost ${address}>\n${lines}\n</VirtualHost>\n`;
    const joined =
      "ServerName one.test\nServerAlias two.test\nCacheKeyBaseURL http://all.test/\nCacheIgnoreQueryString On";
    const server = await startServer(t, {
      config: `Listen 127.0.0.2:0\n${ON_DISK}${origin.pass}${host("127.0.0.1", "")}${host("127.0.0.1", joined)}${host("127.0.0.2", "")}`,
    });
    const { path } = origin.route(FRESH);
    const at = (...names) => textsOf(server, path, ...names.map((Host) => ({ Host })));
    assert.equal(await at("a.test", "b.test", "a.test:81", "A.test", "one.test", "two.test"), "1 2 3 1 4 4");
    assert.equal((await server.get(`${path}?x`, { Host: "one.test" })).text, "4");
    const elsewhere = { host: "127.0.0.2", port: server.ports[1], headers: { Host: "a.test" } };
    assert.equal((await server.request(path, elsewhere)).text, "5");
  });

  it("holds the client's certificate", async (t) => {
    const server = await startServer(t, {
      protocol: "https",
      config: `${ON_DISK}${origin.pass}SSLVerifyClient optional_no_ca`,
    });
    const { path } = origin.route(FRESH);
    const [ann, bob] = [await certificate("CN=ann"), await certificate("CN=bob")];
    const texts = [];
    for (const { cert, key } of [ann, bob, {}, ann, {}]) texts.push((await server.request(path, { cert, key })).text);
    assert.deepEqual(texts, ["1", "2", "3", "1", "3"]);
  });
});
