import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { basic, guarded, md5, pages } from "./support.js";

const area = (path, ...lines) =>
  guarded(path, "AuthType Digest", "AuthUserFile ${ROOT}/users", "Require user ann locked", ...lines);

const CONFIG = [
  "<AuthnProviderAlias file others>\nAuthUserFile ${ROOT}/others\n</AuthnProviderAlias>\n",
  area("plain", "AuthDigestDomain /plain/ http://localhost/mirror/"),
  area("counted", "AuthDigestNcCheck On"),
  area("once", "AuthDigestNonceLifetime 0", "FallbackResource /once/index.html", "ErrorDocument 403 /once/"),
  area("brief", "AuthDigestNonceLifetime 1"),
  area("aliased", "AuthDigestProvider others file"),
  area("broken", "AuthUserFile ${ROOT}/missing"),
].join("");

describe("Digest authentication", () => {
  const line = (user, password = "password") => `${user}:realm:${md5(user, "realm", password)}\n`;
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1\n",
    config: CONFIG,
    files: {
      users: `ann:other:${md5("x")}\n${line("ann")}${line("bob")}locked:realm:*\n`,
      others: line("ann", "other"),
      ...pages("plain", "counted", "once", "brief", "aliased"),
    },
  });
  const nonceOf = async (path) => /nonce="([^"]+)/.exec((await server.get(path)).headers["www-authenticate"])[1];

  function send(path, nonce, { password = "password", hash, ...changes } = {}) {
    const fields = { username: "ann", realm: "realm", nonce, uri: path, qop: "auth", nc: "00000001", cnonce: "c" };
    const { username, uri, nc, qop } = Object.assign(fields, changes);
    fields.response = md5(hash ?? md5(username, "realm", password), nonce, nc, "c", qop, md5("GET", uri));
    const parameters = Object.entries(fields).map(([name, value]) => `${name}="${value}"`);
    return server.get(path, { Authorization: `Digest ${parameters.join(", ")}` });
  }

  async function outcome(...request) {
    const { status, headers } = await send(...request);
    return headers["www-authenticate"]?.includes("stale=true") ? "stale" : status;
  }

  it("challenges as httpd does, and proves that it knows the password", async () => {
    const { headers } = await server.get("/plain/", basic("ann"));
    assert.equal(
      headers["www-authenticate"].replace(/nonce="[^"]+"/, "nonce"),
      'Digest realm="realm", nonce, algorithm=MD5, domain="/plain/ http://localhost/mirror/", qop="auth"',
    );
    const nonce = await nonceOf("/plain/");
    const answer = await send("/plain/", nonce);
    const proof = md5(md5("ann:realm:password"), nonce, "00000001:c:auth", md5(":/plain/"));
    assert.equal(answer.text, "plain");
    assert.equal(answer.headers["authentication-info"], `rspauth="${proof}", cnonce="c", nc=00000001, qop=auth`);
  });

  it("refuses wrong credentials, and those for another URL", async () => {
    const nonce = await nonceOf("/plain/");
    for (const [expected, changes] of [
      [401, { password: "wrong" }],
      [401, { username: "nobody" }],
      [401, { username: "locked", hash: "*" }],
      [401, { realm: "other" }],
      [401, { qop: "auth-int" }],
      [401, { algorithm: "SHA-256" }],
      [400, { uri: "/plain/other" }],
      [400, { uri: "/plain/?query" }],
      [400, { uri: "http://other.test/plain/" }],
      [200, { uri: "http://127.0.0.1/%70lain/" }],
    ])
      assert.equal(await outcome("/plain/", nonce, changes), expected, JSON.stringify(changes));
    assert.equal(await outcome("/plain/", `9${nonce}`), "stale");
    assert.equal(await outcome("/broken/", nonce), 500);
    assert.match((await send("/plain/", nonce, { username: "bob" })).headers["www-authenticate"], /^Digest /);
  });

  it("asks an aliased provider first", async () => {
    const nonce = await nonceOf("/aliased/");
    assert.equal(await outcome("/aliased/", nonce, { password: "other" }), 200);
    assert.equal(await outcome("/aliased/", nonce), 401);
  });

  it("lets each count pass once, whichever child gets it", async () => {
    const nonce = await nonceOf("/counted/");
    const replays = await Promise.all(Array.from({ length: 12 }, () => outcome("/counted/", nonce)));
    assert.deepEqual(replays.sort(), [200, ...Array(11).fill("stale")]);
    for (const [nc, expected] of [
      ["3", 200],
      ["2", "stale"],
      ["a", 200],
      ["ffffffff", "stale"],
    ])
      assert.equal(await outcome("/counted/", nonce, { nc }), expected, nc);
    assert.equal(await outcome("/counted/", await nonceOf("/plain/")), "stale");
  });

  it("takes a one-time nonce for one request with its subrequests, and names the next", async () => {
    const nonce = await nonceOf("/once/");
    const { text, headers } = await send("/once/missing", nonce);
    assert.equal(text, "once");
    assert.equal(await outcome("/once/", nonce, { nc: "2" }), "stale");
    assert.equal(await outcome("/once/", /nextnonce="([^"]+)/.exec(headers["authentication-info"])[1]), 200);
  });

  it("lets a nonce expire, and calls it stale only for the right password", async () => {
    const nonce = await nonceOf("/brief/");
    await until(async () => (await outcome("/brief/", nonce)) === "stale", "the nonce's end");
    assert.equal(await outcome("/brief/", nonce, { password: "wrong" }), 401);
  });

  it("keeps a nonce over a graceful restart, but lets no count be replayed", async () => {
    const [plain, counted] = [await nonceOf("/plain/"), await nonceOf("/counted/")];
    assert.equal(await outcome("/counted/", counted), 200);
    server.configure(`${CONFIG}Header always set X-Restarted yes`);
    server.run.child.kill("SIGUSR1");
    await until(async () => (await server.get("/")).headers["x-restarted"], "the restart");
    for (let round = 0; round < 6; round++)
      assert.deepEqual([await outcome("/plain/", plain), await outcome("/counted/", counted)], [200, "stale"]);
  });
});
