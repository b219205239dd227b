/** ErrorLog syslog. The server gets a /dev of its own, so the system's log hears nothing. Needs root and python3. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { describe, it } from "node:test";
import { receiveDatagrams } from "../support/datagrams.js";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const OWN_DEVICES = 'touch "$0/null" && mount --bind /dev/null "$0/null" && mount --rbind "$0" /dev && exec "$@"';

async function startLogging(t, config) {
  const server = new Server({ config: `LogLevel info\n${config}` });
  t.after(() => server.stop());
  fs.mkdirSync(server.path("dev"));
  server.launchOptions = { wrapper: ["unshare", "-m", "sh", "-c", OWN_DEVICES, server.path("dev")] };
  const daemon = await receiveDatagrams(t, server.path("dev/log"));
  return { daemon, server: await server.start() };
}

describe("ErrorLog syslog", { skip: spawnSync("unshare", ["-m", "true"]).status !== 0 && "needs root" }, () => {
  it("sends each message with its level, under local7 and without a second time", async (t) => {
    const { daemon, server } = await startLogging(t, "ErrorLog syslog");
    assert.match(
      await daemon.next(/AH00489/),
      /^<189>\w{3} [ \d]\d [\d:]{8} pinion\[\d+\]: \[mpm_event:notice\] \[pid /,
    );
    await server.get("/absent");
    assert.match(await daemon.next(/absent/), /^<190>.*: \[core:info\] .*File does not exist: \S+absent$/);
    server.run.child.kill();
    await daemon.next(/shutting down/);
  });

  it("takes a facility, a tag and a format", async (t) => {
    const { daemon } = await startLogging(t, "ErrorLog syslog:daemon:shop\nErrorLogFormat %M");
    assert.match(await daemon.next(/AH00489/), /^<29>.{15} shop\[\d+\]: AH00489/);
  });

  it("serves on, and loses nothing, while the daemon is behind", async (t) => {
    const { daemon, server } = await startLogging(t, "ErrorLog syslog");
    daemon.child.kill("SIGSTOP");
    for (let number = 0; number < 600; number++) await server.get(`/${number}`);
    daemon.child.kill("SIGCONT");
    for (let number = 0; number < 600; number++) await daemon.next(new RegExp(`/${number}$`));
  });

  it("uses standard error while there is no daemon, and finds the next one", async (t) => {
    const { daemon, server } = await startLogging(t, "ErrorLog syslog");
    await daemon.stop();
    fs.rmSync(server.path("dev/log"));
    await server.get("/between");
    await until(() => server.run.stderr.includes("/between"));
    const next = await receiveDatagrams(t, server.path("dev/log"));
    await server.get("/after");
    await next.next(/after/);
  });
});
