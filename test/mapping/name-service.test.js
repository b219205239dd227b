import assert from "node:assert/strict";
import fs from "node:fs";
import { after, describe, it } from "node:test";
import { load } from "../config/load.js";
import { expectAnswers } from "../static/tables.js";
import { sharedServer } from "../support/server.js";
import { Site } from "../support/site.js";

const hasOtherSources = /^passwd:.*\b(?!files\b)[a-z]+/m.test(
  fs.existsSync("/etc/nsswitch.conf") ? fs.readFileSync("/etc/nsswitch.conf", "latin1") : "",
);

describe("names that only the system's name service knows", () => {
  const system = new Site({ "home/public_html/a": "at home" });
  system.write(
    "bin/getent",
    `#!/bin/sh
    case "$1 $3" in
      "passwd ldap-user" | "passwd 4321") echo "ldap-user:*:4321:4321::${system.path("home")}:/bin/sh" ;;
      "passwd broken") exit 1 ;;
      *) exit 2 ;;
    esac`,
  );
  after(() => system.remove());
  const server = sharedServer({
    config: "UserDir public_html",
    launchOptions: { env: { ...process.env, PATH: `${system.path("bin")}:${process.env.PATH}` } },
  });

  it("lead to a user's home", { skip: !hasOtherSources && "users come only from /etc/passwd here" }, () =>
    expectAnswers(server, { "/~ldap-user/a": "at home", "/~4321/a": 404, "/~other/a": 404, "/~broken/a": 500 }),
  );
});

describe("a proxy that is named by its host name", () => {
  const server = sharedServer({
    files: { "htdocs/a": "" },
    config: `<VirtualHost *>
        RemoteIPHeader X-Forwarded-For
        RemoteIPInternalProxy LocalHost
        Header set X-Client "expr=%{REMOTE_ADDR}"
      </VirtualHost>`,
  });

  it("is trusted, and no other is", () =>
    expectAnswers(server, { "/a": { "x-client": "10.0.0.2" } }, { "X-Forwarded-For": "10.0.0.1, 10.0.0.2" }));

  it("has no network", async (t) => {
    const { errors } = await load(t, "RemoteIPTrustedProxy localhost/8");
    assert.match(errors.join(), /"localhost\/8" is not an IP address, a network or a host name/);
  });
});
