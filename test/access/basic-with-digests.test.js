import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { named, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const line = (user, realm, password) =>
  `${user}:${realm}:${createHash("md5").update(`${user}:${realm}:${password}`).digest("hex")}\n`;

describe("AuthBasicUseDigestAlgorithm", () => {
  const server = sharedServer({
    files: { ...named("a off anon"), users: line("ann", "other", "elsewhere") + line("ann", "home", "sécret") },
    config: [
      section(
        "Location /",
        "AuthType Basic",
        "AuthName home",
        "AuthUserFile users",
        "AuthBasicUseDigestAlgorithm MD5",
        "Require valid-user",
      ),
      section("Location /off", "AuthBasicUseDigestAlgorithm Off"),
      section("Location /anon", "AuthBasicProvider anon", "Anonymous *"),
    ].join(""),
  });
  const status = (target, credentials) =>
    server.status(target, { Authorization: `Basic ${Buffer.from(credentials).toString("base64")}` });

  it("admits only the password that htdigest stored for this realm", async () => {
    const statuses = [];
    for (const credentials of ["ann:sécret", "ann:wrong", "ann:elsewhere", "bob:sécret"])
      statuses.push(await status("/a", credentials));
    assert.deepEqual(statuses, [200, 401, 401, 401]);
    assert.equal(await status("/off", "ann:sécret"), 401);
  });

  it("admits nobody through a provider that has no digests", async () => {
    assert.equal(await status("/anon", "ann:sécret"), 500);
    await server.logged(/the provider anon does not support/);
  });
});
