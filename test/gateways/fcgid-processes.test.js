import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { allGone, childrenOf } from "../process/support.js";
import { startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { hold, seenBy, withFcgid } from "./fcgid-support.js";

const pidFor = async (server, target = "/app.fcgi") => (await seenBy(server, target)).pid;

/** The folder of the server's one program, which its watchdog is told. */
function folderOf(server) {
  const commands = childrenOf(server.run.child.pid).map((pid) => fs.readFileSync(`/proc/${pid}/cmdline`, "utf8"));
  return commands
    .find((command) => command.includes("pinion-watchdog"))
    .split("\0")
    .at(-2);
}

describe("mod_fcgid's processes", { concurrency: 2 }, () => {
  it("replaces one that has died, or has ended after a response", async (t) => {
    const server = await startServer(t, withFcgid("FcgidTerminationScore -1"));
    const first = await pidFor(server, "/app.fcgi?last");
    assert.notEqual(await pidFor(server), first);
    assert.equal((await server.request("/app.fcgi?die", { method: "POST" })).status, 500);
    await server.logged(/app\.fcgi \(pid \d+\) ended with status 3/);
    assert.equal(await server.status("/app.fcgi"), 200);
  });

  it("holds back a program whose score is at the limit", async (t) => {
    const server = await startServer(t, withFcgid("FcgidSpawnScoreUpLimit 1\nFcgidTimeScore 0"));
    const { pid, release } = await hold(server, "only");
    const next = pidFor(server);
    assert.equal(await server.status("/a.page"), 200);
    release();
    assert.equal(await next, pid);
  });

  it("keeps to FcgidCmdOptions in place of the general directives", async (t) => {
    const options = "MaxProcesses 1 MaxRequestsPerProcess 2 InitialEnv OWN=a=b ConnectTimeout 3";
    const server = await startServer(t, withFcgid(`FcgidInitialEnv ALL 1\nFcgidCmdOptions htdocs/app.fcgi ${options}`));
    const seen = await Promise.all([1, 2, 3, 4].map(() => seenBy(server, "/app.fcgi")));
    assert.deepEqual([seen[0].env.OWN, seen[0].env.ALL], ["a=b", undefined]);
    assert.equal(new Set(seen.map(({ pid }) => pid)).size, 2);
  });

  it("ends an idle one to keep to FcgidMaxProcesses", async (t) => {
    const server = await startServer(t, withFcgid("FcgidMaxProcesses 1"));
    const pid = await pidFor(server);
    assert.equal(await server.status("/a.page"), 200);
    await allGone([pid]);
  });

  for (const config of ["FcgidIdleTimeout 1", "FcgidProcessLifeTime 1"]) {
    it(`ends an idle one under ${config}`, async (t) => {
      const server = await startServer(t, withFcgid(`${config}\nFcgidIdleScanInterval 0\nFcgidMinProcessesPerClass 0`));
      await allGone([await pidFor(server)]);
    });
  }

  for (const config of ["FcgidIOTimeout 2", "FcgidBusyTimeout 2\nFcgidBusyScanInterval 0"]) {
    it(`ends a hung one under ${config.split("\n")[0]}`, async (t) => {
      const server = await startServer(t, withFcgid(config));
      const { pid, response } = await hold(server, "hung");
      assert.equal((await response).status, 500);
      await allGone([pid]);
    });
  }

  it("lets an old one finish its request after a graceful restart", async (t) => {
    const server = await startServer(t, withFcgid());
    const { pid, response, release } = await hold(server, "old");
    server.run.child.kill("SIGUSR1");
    await server.logged(/graceful restart.*resuming normal operations/s);
    assert.notEqual(await pidFor(server), pid);
    release();
    assert.equal((await response).status, 200);
    await allGone([pid]);
  });

  for (const signal of ["SIGTERM", "SIGKILL"]) {
    it(`has a private socket, and leaves nothing behind after ${signal}`, async (t) => {
      const server = await startServer(t, withFcgid());
      const pid = await pidFor(server);
      const folder = folderOf(server);
      assert.equal(fs.statSync(`${folder}/socket`).mode & 0o777, 0o600);
      server.run.child.kill(signal);
      await allGone([pid]);
      await until(() => !fs.existsSync(folder));
    });
  }
});
