import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { named, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const YESCRYPT_OF_PW = "$y$j9T$abcdefghijklmnop$wRwvHNqzMkHLG74uLLCRVTwaZ.a1aIothEUeYGf9oED";
const hasYescrypt = spawnSync("/usr/bin/perl", ["-e", "exit !(crypt('', '$y$j9T$abcd$') =~ /^.y/)"]).status === 0;

describe("a hash that only the system's crypt knows", { skip: !hasYescrypt && "the system lacks yescrypt" }, () => {
  const server = sharedServer({
    files: { ...named("a"), users: `ann:${YESCRYPT_OF_PW}\nbob:$y$broken\n` },
    config: section("Location /", "AuthType Basic", "AuthName r", "AuthUserFile users", "Require valid-user"),
  });

  it("matches its password and no other", async () => {
    const statuses = [];
    for (const credentials of ["ann:pw", "ann:no", "ann:pw\n", "ann:", "bob:", "bob:$y$broken"])
      statuses.push(await server.status("/a", { Authorization: `Basic ${btoa(credentials)}` }));
    assert.deepEqual(statuses, [200, 401, 401, 401, 401, 401]);
  });
});
