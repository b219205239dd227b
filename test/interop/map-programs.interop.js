/** Only root can run a RewriteMap program as another user. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const PROGRAM = `#!/bin/sh
while read key; do
  [ "$key" = stall ] && exec sleep 60
  echo "$(id -un)-$(id -gn)-$$"
  [ "$key" = quit ] && exit
done`;

describe("a RewriteMap program with a user", { skip: process.getuid() !== 0 && "it needs root" }, () => {
  const server = sharedServer({
    files: { program: PROGRAM },
    config: `User www-data
      Group www-data
      RewriteEngine On
      RewriteMap plain prg:program
      RewriteMap own prg:program daemon
      RewriteMap both prg:program daemon:www-data
      RewriteMap lost prg:program no-such-user
      RewriteRule ^/plain/(.*) /\${plain:$1} [R,L]
      RewriteRule ^/own/(.*) /\${own:$1} [R,L]
      RewriteRule ^/both/(.*) /\${both:$1} [R,L]
      RewriteRule ^/lost/(.*) /\${lost:$1} [R,L]`,
  });
  async function ask(target) {
    const [, who, pid] = /.*\/(.*)-(\d+)$/.exec((await server.get(target)).headers.location);
    return { who, pid };
  }

  it("runs as that user and group, and any other as User", async () => {
    assert.equal((await ask("/own/a")).who, "daemon-daemon");
    assert.equal((await ask("/both/a")).who, "daemon-www-data");
    assert.equal((await ask("/plain/a")).who, "www-data-www-data");
  });

  it("is kept, and started again when it ends", async () => {
    const { pid } = await ask("/own/a");
    assert.equal((await ask("/own/quit")).pid, pid);
    assert.notEqual((await ask("/own/a")).pid, pid);
  });

  it("is killed when it gives no answer", async () => {
    const { pid } = await ask("/own/a");
    assert.equal(await server.status("/own/stall"), 500);
    await until(() => !fs.existsSync(`/proc/${pid}`), "the program to end");
  });

  it("never runs as another if the user does not exist", async () => {
    assert.equal(await server.status("/lost/a"), 500);
    await server.logged(/cannot run the RewriteMap program .* as no-such-user/);
  });

  it("ends with its configuration", async () => {
    const { pid } = await ask("/own/a");
    server.run.child.kill("SIGUSR1");
    await until(() => !fs.existsSync(`/proc/${pid}`), "the program to end");
    assert.equal((await ask("/own/a")).who, "daemon-daemon");
  });
});
