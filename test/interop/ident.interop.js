/** IdentityCheck asks port 113, so the file runs itself again in a network namespace of its own. */

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import { after, before, describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const mayIsolate = spawnSync("unshare", ["-n", "ip", "link", "set", "lo", "up"]).status === 0;
if (mayIsolate && !process.argv.includes("--inside")) {
  const command = ["-n", process.execPath, ...process.execArgv, process.argv[1], "--inside"];
  process.exit(spawnSync("unshare", command, { stdio: "inherit" }).status ?? 1);
}
if (mayIsolate) execFileSync("ip", ["link", "set", "lo", "up"]);

const config = `CustomLog logs/access.log "%U %>s %l"
IdentityCheck On
IdentityCheckTimeout 1
Header set Ident "expr=%{REMOTE_IDENT}"
RewriteEngine On
RewriteRule ^/home$ /~%{REMOTE_IDENT} [R]
ScriptAlias /cgi/ \${ROOT}/cgi/
<Location /quiet>\nIdentityCheck Off\n</Location>
<Location /anns>\nRequire expr %{REMOTE_IDENT} == 'ann'\n</Location>`;
const files = {
  "htdocs/a": "a",
  "htdocs/quiet": "quiet",
  "htdocs/anns": "anns",
  "cgi/who": '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n%s" "$REMOTE_IDENT"\n',
};

describe("IdentityCheck", { skip: !mayIsolate && "needs a network namespace and ip" }, () => {
  const questions = [];
  let answer;
  const identd = net.createServer((socket) => {
    socket.on("error", () => {});
    socket.once("data", (question) => {
      questions.push(`${question}`);
      if (answer) socket.end(answer(`${question}`.trim()));
    });
  });
  before(() => once(identd.listen(113, "127.0.0.1"), "listening"));
  after(() => identd.close());
  const server = sharedServer({ files, config });
  const named = (user) => (ports) => `${ports} : USERID : UNIX : ${user}\r\n`;

  it("gives the user to the log, to programs and to expressions, and never another connection's", async () => {
    answer = named("ann");
    assert.equal((await server.get("/cgi/who")).text, "ann");
    assert.match(questions.at(-1), new RegExp(`^\\d+,${server.port}\r\n$`));
    assert.match((await server.get("/home")).headers.location, /\/~ann$/);
    assert.equal(await server.status("/anns"), 200);
    answer = named('b"ob');
    assert.equal(await server.status("/anns"), 403);
    await server.logged(/^\/anns 200 ann\n\/anns 403 b\\"ob$/m, "logs/access.log");
  });

  it("does not ask where it is off", async () => {
    const asked = questions.length;
    await server.get("/quiet");
    await server.logged(/^\/quiet 200 -$/m, "logs/access.log");
    assert.equal(questions.length, asked);
  });

  it("calls the user unknown after an error, an answer about other ports, endless talk or silence", async () => {
    for (answer of [
      (ports) => `${ports} : ERROR : NO-USER\r\n`,
      () => named("ann")("1,2"),
      () => "x".repeat(5000),
      undefined,
    ])
      assert.equal((await server.get("/a")).headers.ident, "unknown");
  });
});
