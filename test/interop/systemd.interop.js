/** What the server tells systemd, heard on a socket of the test's own. Needs python3. */
import assert from "node:assert/strict";
import { it } from "node:test";
import { receiveDatagrams } from "../support/datagrams.js";
import { startServer } from "../support/server.js";
import { Site } from "../support/site.js";

const CONFIG = "LoadModule systemd_module modules/mod_systemd.so";

async function startNotifying(t, socket, config = CONFIG) {
  const systemd = await receiveDatagrams(t, socket);
  const server = await startServer(t, { config, launchOptions: { env: { ...process.env, NOTIFY_SOCKET: socket } } });
  return { systemd, server };
}

it("reports that it is ready, restarting and stopping", async (t) => {
  const site = new Site({});
  t.after(() => site.remove());
  const { systemd, server } = await startNotifying(t, site.path("notify"));
  const ready = `READY=1\nMAINPID=${server.run.child.pid}\nSTATUS=Processing requests...`;
  assert.equal(await systemd.next(/./), ready);

  const before = process.hrtime.bigint() / 1000n;
  server.run.child.kill("SIGUSR1");
  const [, micros] = /^RELOADING=1\nMONOTONIC_USEC=(\d+)\n/.exec(await systemd.next(/RELOADING/));
  assert.ok(before <= BigInt(micros) && BigInt(micros) <= process.hrtime.bigint() / 1000n);
  assert.equal(await systemd.next(/READY/), ready);

  server.configure("Mistake");
  server.run.child.kill("SIGUSR1");
  assert.match(await systemd.next(/READY/), /\nSTATUS=The last restart failed: .*"Mistake"/);

  server.run.child.kill("SIGUSR2");
  assert.match(await systemd.next(/STOPPING/), /^STOPPING=1\n/);
});

it("reaches an abstract socket, keeps it from its programs, and reports its load", async (t) => {
  const config = 'CustomLog "|$echo [$NOTIFY_SOCKET] >${ROOT}/logs/seen; cat >/dev/null" %s';
  const { systemd, server } = await startNotifying(t, `@pinion-test-${process.pid}`, config);
  await systemd.next(/READY=1/);
  assert.equal(await server.logged(/\n/, "logs/seen"), "[]\n");
  await server.get("/");
  assert.match(
    await systemd.next(/Total/),
    /^STATUS=Total requests: 1; Idle\/Busy workers 25\/0; Requests\/sec: 0\.\d+;/,
  );
});
