import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

describe("header, expiry, environment and address rules", () => {
  const server = sharedServer({
    files: { "htdocs/a.txt": "a", "htdocs/fresh.txt": "b" },
    config: `DocumentRoot \${ROOT}/htdocs
Header always set X-Always 1
Header set X-List a-a
Header merge X-List a-a
Header append X-List c
Header edit* X-List a b
ExpiresActive On
ExpiresDefault "access plus 1 hour 2 minutes"
SetEnv TEAM none
SetEnvIf Origin ^https://(\\w+)\\.test$ TEAM=$1
SetEnvIf Origin blocked !TEAM
Header set X-Team %{TEAM}e
RemoteIPHeader X-Forwarded-For
RemoteIPInternalProxy 127.0.0.1
Header set X-Client expr=%{REMOTE_ADDR}
<Location /fresh.txt>
RequestHeader unset If-None-Match
AllowMethods GET
</Location>`,
  });
  const header = async (name, sent, target = "/a.txt") => (await server.get(target, sent)).headers[name];

  it("applies actions in order", async () => assert.equal(await header("x-list"), "b-b, c"));

  it("gives an error only the headers marked always", async () => {
    const { headers } = await server.get("/missing");
    assert.deepEqual([headers["x-always"], headers["x-list"], headers.expires], ["1", undefined, undefined]);
  });

  it("counts an expiry from the response's date", async () => {
    const { headers } = await server.get("/a.txt");
    assert.equal(headers["cache-control"], "max-age=3720");
    assert.equal(Date.parse(headers.expires) - Date.parse(headers.date), 3_720_000);
  });

  it("sets variables from each request's own header", async () => {
    for (const [host, team] of Object.entries({ red: "red", blue: "blue", blocked: "none" }))
      assert.equal(await header("x-team", { Origin: `https://${host}.test` }), team);
  });

  it("believes a forwarded list only as far as its senders are trusted", async () => {
    assert.equal(await header("x-client", { "X-Forwarded-For": "10.0.0.1, 10.0.0.2" }), "10.0.0.2");
    assert.equal(await header("x-client", { "X-Forwarded-For": "nonsense" }), "127.0.0.1");
    const stranger = { localAddress: "127.0.0.2", headers: { "X-Forwarded-For": "10.0.0.1" } };
    assert.equal((await server.request("/a.txt", stranger)).headers["x-client"], "127.0.0.2");
  });

  it("ignores a precondition that a rule removed", async () => {
    assert.equal(await server.status("/a.txt", { "If-None-Match": "*" }), 304);
    assert.equal(await server.status("/fresh.txt", { "If-None-Match": "*" }), 200);
  });

  it("refuses a method that is not listed", async () => {
    assert.equal((await server.request("/fresh.txt", { method: "POST" })).status, 405);
    assert.equal((await server.request("/fresh.txt", { method: "HEAD" })).status, 200);
  });
});
