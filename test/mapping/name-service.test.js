import fs from "node:fs";
import { after, describe, it } from "node:test";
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
