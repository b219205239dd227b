import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { request } from "../support/client.js";
import { announcedPorts, launch, pinion } from "../support/command.js";
import { until } from "../support/wait.js";
import {
  argumentsFor,
  assertDrains,
  beginDownload,
  containerInstruction,
  drainSeconds,
  install,
  shipped,
  startContainerCommand,
} from "./support.js";

const unitSetting = (name) => new RegExp(`^${name}=(.*)`, "m").exec(shipped("deploy/pinion.service"))[1];

describe("the systemd unit", () => {
  test("agrees with its configuration", () => {
    assert.ok(shipped("deploy/systemd.conf").includes(`\nPidFile /run/${unitSetting("RuntimeDirectory")}/`));
    assert.ok(drainSeconds("deploy/systemd.conf") < Number(unitSetting("TimeoutStopSec")));
  });

  test("starts, reloads and stops without cutting a download", async (t) => {
    const site = install("deploy/systemd.conf");
    const argumentsOf = (setting) => argumentsFor(site, unitSetting(setting).split(" "));
    const execute = (setting) => pinion(argumentsOf(setting));
    const config = site.read("httpd.conf");
    const run = launch(argumentsOf("ExecStart"));
    t.after(async () => {
      run.child.kill();
      await run.exited;
      site.remove();
    });
    const [port] = await announcedPorts(run);

    const finishDownload = await beginDownload(port);
    site.write("httpd.conf", `${config}Mistake\n`);
    assert.equal((await execute("ExecReload")).status, 1);
    site.write("httpd.conf", `${config}Header set Reloaded yes\n`);
    assert.equal((await execute("ExecReload")).status, 0);
    await until(async () => (await request(port, "/")).headers.reloaded);
    await finishDownload();

    await assertDrains(port, () => run.child.kill(unitSetting("KillSignal")));
    await until(() => site.read("logs/access.log").match(/GET \/large/g)?.length === 2);
  });
});

describe("the container file's command", () => {
  test("answers probes, logs the rest to standard output, and drains on its stop signal", async (t) => {
    const { run, port, get } = await startContainerCommand(t);
    assert.equal((await get("/healthz")).status, 204);
    await assertDrains(port, () => run.child.kill(containerInstruction("STOPSIGNAL")));
    assert.equal((await run.exited).status, 0);
    assert.match(run.stdout, /"GET \/large HTTP\/1.1" 200/);
    assert.doesNotMatch(run.stdout, /healthz/);
  });
});
