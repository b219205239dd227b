/** Debian's suexec wrapper, in a copy of the system, where its configuration and the users can be changed. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { after, before, describe, it } from "node:test";
import { load } from "../config/load.js";
import { loading, seenBy, withFcgid } from "../gateways/fcgid-support.js";
import { allGone } from "../process/support.js";
import { enterDebianCopy, succeed } from "../support/debian.js";
import { Server } from "../support/server.js";

enterDebianCopy();

const WHO = "#!/bin/sh\necho\necho $(id -un):$(id -gn) $*\n";

describe("suexec", () => {
  const server = new Server(
    withFcgid(
      `${loading("suexec", "cgid", "include", "userdir")}
      User www-data
      Group www-data
      Options +Includes
      AddHandler cgi-script .cgi
      AddOutputFilter INCLUDES .shtml
      UserDir public_html
      <VirtualHost *>
        ServerName owned
        SuexecUserGroup ann #4100
      </VirtualHost>
      <VirtualHost *>
        ServerName plain
      </VirtualHost>`,
      {
        "htdocs/who.cgi": WHO,
        "htdocs/foreign.cgi": WHO,
        "htdocs/page.shtml": '<!--#exec cmd="who.cgi" --><!--#exec cgi="who.cgi" -->',
        "home/public_html/who.cgi": WHO,
      },
    ),
  );
  const said = async (target, Host) => (await server.get(target, { Host })).text.trim();
  before(async () => {
    fs.writeFileSync("/etc/apache2/suexec/www-data", `${server.path("htdocs")}\npublic_html\n`);
    await succeed(`cd ${server.root}; groupadd -g 4100 ann; useradd -u 4100 -g ann ann
      useradd -U -d ${server.path("home")} bob; chown -R bob: home; chown -R ann: htdocs; chown bob: htdocs/foreign.cgi`);
    await server.start();
  });
  after(() => server.stop());

  it("runs a host's scripts as SuexecUserGroup says, and another's as User", async () => {
    assert.equal(await said("/who.cgi?one+two", "owned"), "ann:ann one two");
    assert.equal(await said("/who.cgi", "plain"), "www-data:www-data");
  });

  it("runs a script in a user's directory as that user", async () => {
    for (const host of ["owned", "plain"]) assert.equal(await said("/~bob/who.cgi", host), "bob:bob");
  });

  it("runs SSI's commands and scripts in the same way", async () => {
    assert.equal(await said("/page.shtml", "owned"), "ann:ann\nann:ann");
  });

  it("answers 500 where the wrapper refuses", async () => {
    assert.equal(await server.status("/foreign.cgi", { Host: "owned" }), 500);
    assert.match(fs.readFileSync("/var/log/apache2/suexec.log", "utf8"), /mismatch/);
  });

  it("refuses a user who does not exist, and Suexec Off", async (t) => {
    const errorsOf = async (text) => (await load(t, loading("suexec") + text)).errors.join();
    assert.match(await errorsOf("SuexecUserGroup nosuch ann"), /httpd\.conf:2: .*user nosuch, who does not exist/);
    assert.match(await errorsOf("Suexec Off\nSuexecUserGroup ann ann"), /cannot work with Suexec Off/);
  });

  it("keeps a FastCGI program for each user, and ends them all", async () => {
    const seen = await Promise.all(["owned", "plain"].map((Host) => seenBy(server, "/a.page", { headers: { Host } })));
    assert.deepEqual(
      seen.map(({ uid }) => uid),
      [4100, 33],
    );
    server.run.child.kill();
    await allGone(seen.map(({ pid }) => pid));
  });
});
