import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { load } from "./load.js";

describe("Alias and Redirect that take their URL from a section", () => {
  const server = sharedServer({
    files: { "other/a.txt": "a", "secret.txt": "secret" },
    config: `<Location /one>
        Alias \${ROOT}/other/a.txt
      </Location>
      <Location /keep>
        Alias \${ROOT}/other
        AliasPreservePath On
      </Location>
      <LocationMatch ^/named/(?<name>[^/]+)>
        Alias \${ROOT}/other/%{env:MATCH_NAME}.txt
      </LocationMatch>
      <Location /query>
        Alias \${ROOT}/other/%{QUERY_STRING}
      </Location>
      <Location /moved>
        Redirect permanent http://new.test%{REQUEST_URI}
      </Location>
      <Location /moved/gone>
        Redirect 410
      </Location>`,
  });

  for (const target of ["/one", "/one/more", "/keep/a.txt", "/named/a", "/query?a.txt"]) {
    it(`maps ${target}`, async () => assert.equal((await server.get(target)).text, "a"));
  }

  it("cannot climb out of the aliased directory", async () => {
    assert.equal(await server.status("/query?../secret.txt"), 403);
  });

  it("redirects to an expression's value, unless an inner section differs", async () => {
    const { status, headers } = await server.get("/moved/x");
    assert.deepEqual([status, headers.location], [301, "http://new.test/moved/x"]);
    assert.equal(await server.status("/moved/gone"), 410);
  });
});

describe("server-wide directives", () => {
  const server = sharedServer({
    files: { "htdocs/a.txt": "first", "htdocs/sum.txt": "sum" },
    config: `StrictHostCheck On
      RegisterHttpMethod BREW
      HttpProtocolOptions RegisteredMethods
      CustomLog logs/access.log %U%q "expr=%{REQUEST_STATUS} == 404"
      Redirect 410 /gone
      RedirectMatch 410 ^/exact$
      RegexDefaultOptions +ICASE
      RedirectMatch 410 ^/folded$
      <Files sum.txt>
        ContentDigest On
      </Files>
      <VirtualHost *>
        ServerName 127.0.0.1
        ServerAlias *.known.test
      </VirtualHost>`,
  });

  it("StrictHostCheck refuses a host that nothing names", async () => {
    assert.equal(await server.status("/a.txt", { Host: "a.known.test" }), 200);
    assert.equal(await server.status("/a.txt", { Host: "other.test" }), 400);
  });

  it("RegisteredMethods admits only known methods and those of RegisterHttpMethod", async () => {
    assert.equal((await server.request("/gone", { method: "BREW" })).status, 410);
    assert.equal((await server.request("/gone", { method: "STIR" })).status, 501);
  });

  it("ContentDigest sends a file's MD5", async () => {
    assert.equal(
      (await server.get("/sum.txt")).headers["content-md5"],
      createHash("md5").update("sum").digest("base64"),
    );
    assert.equal((await server.get("/a.txt")).headers["content-md5"], undefined);
  });

  it("RegexDefaultOptions holds for the patterns after it", async () => {
    assert.deepEqual([await server.status("/EXACT"), await server.status("/FOLDED")], [404, 410]);
  });

  it("CustomLog expr= logs only the requests that it holds for", async () => {
    await server.get("/a.txt?found");
    await server.get("/absent?missing");
    assert.doesNotMatch(await server.logged(/missing/, "logs/access.log"), /found/);
  });
});

describe("ServerPath", () => {
  const server = sharedServer({
    files: { "htdocs/two/a.txt": "first", "second/a.txt": "second" },
    config: `<VirtualHost *>
        ServerName first.test
      </VirtualHost>
      <VirtualHost *>
        ServerName second.test
        ServerPath /two
        DocumentRoot \${ROOT}/second
      </VirtualHost>`,
  });

  it("chooses the virtual host only when the request names none", async () => {
    const connection = await server.connect();
    connection.send("GET /two/a.txt HTTP/1.0\r\n\r\n");
    assert.match(await connection.closed, /\r\n\r\nsecond$/);
    assert.equal((await server.get("/two/a.txt")).text, "first");
  });
});

describe("what Pinion lacks is an error that says what to do", () => {
  for (const [text, cause] of [
    ["php_value memory_limit 1G", /LoadModule php_module/],
    ["FcgidMaxProcesses 4", /LoadModule fcgid_module/],
    ["AuthLDAPURL ldap://localhost", /mod_authnz_ldap.*AuthUserFile/],
  ]) {
    it(text, async (t) => assert.match((await load(t, text)).errors.join("\n"), cause));
  }
});
