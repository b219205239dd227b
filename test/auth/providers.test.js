import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { basic, guarded, HASH, pages } from "./support.js";

const { username } = os.userInfo();
const group = execFileSync("id", ["-gn"], { encoding: "utf8" }).trim();
const anon = (path, ...lines) => guarded(path, "AuthBasicProvider anon file", "Require valid-user", ...lines);

describe("guests and owners", () => {
  const server = sharedServer({
    config: [
      "<Location />\nAuthUserFile ${ROOT}/users\nAuthGroupFile ${ROOT}/groups\n</Location>\n",
      anon("named", "Anonymous Visitor", "Anonymous guest"),
      anon("named/inner", "Anonymous_LogEmail Off"),
      anon("any", "Anonymous *", "Anonymous_NoUserId On", "Anonymous_VerifyEmail On"),
      anon("lax", "Anonymous guest", "Anonymous_MustGiveEmail Off"),
      guarded("owner", "Require file-owner"),
      guarded("group", "Require file-group"),
    ].join(""),
    files: {
      users: `${username}:${HASH}\nmember:${HASH}\n`,
      groups: `${group}: member\n`,
      ...pages("named", "named/inner", "any", "lax", "owner", "group"),
    },
  });

  it("admits the guests that Anonymous names, and leaves others to the next provider", async () => {
    for (const [status, path, user, password] of [
      [200, "named", "VISITOR", "x"],
      [200, "named", "guest", "x"],
      [401, "named", "guest", ""],
      [401, "named", "", "x"],
      [401, "named", "member", "x"],
      [200, "named", "member", "password"],
      [401, "named/inner", "guest", "x"],
      [200, "any", "", "me@shop.test"],
      [200, "any", "whoever", "me@shop.test"],
      [401, "any", "whoever", "me@shop"],
      [200, "lax", "guest", ""],
    ])
      assert.equal(await server.status(`/${path}/`, basic(user, password)), status, `${path} ${user}:${password}`);
  });

  it("admits a file's owner, or the members of its group", async () => {
    const statuses = (path) => Promise.all([username, "member"].map((user) => server.status(path, basic(user))));
    assert.deepEqual(await statuses("/owner/index.html"), [200, 401]);
    assert.deepEqual(await statuses("/group/index.html"), [401, 200]);
    assert.deepEqual(await statuses("/owner/missing"), [401, 401]);
  });

  it("sees a change of owner", { skip: process.getuid() !== 0 && "needs root" }, async () => {
    for (const [name, path] of [
      ["owner", "/owner/"],
      ["owner/index.html", "/owner/index.html"],
    ]) {
      for (let round = 0; round < 2; round++) assert.equal(await server.status(path, basic(username)), 200);
      fs.chownSync(server.path(`htdocs/${name}`), 54321, 54321);
      assert.equal(await server.status(path, basic(username)), 401);
    }
  });
});
