import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { it } from "node:test";
import { askForCertificate } from "../../dist/src/mpm/listener/tls.js";
import { localhostCertificate } from "../support/certificates.js";
import { listenSecurely, transports } from "../support/transports.js";
import { until } from "../support/wait.js";

const site = await localhostCertificate();

async function connect(t, ...args) {
  const { host, port, accepted } = await listenSecurely(t, transports.native, site);
  const client = spawn("openssl", ["s_client", "-connect", `${host}:${port}`, ...args], {
    stdio: ["pipe", "ignore", "pipe"],
  });
  client.stdin.on("error", () => {});
  t.after(() => client.kill());
  await until(() => accepted.length > 0, "s_client to connect");
  return [client, await accepted[0]];
}

it("hears from openssl s_client that it has no certificate, and goes on", async (t) => {
  const [client, far] = await connect(t, "-enable_pha");
  const ask = (mode) => new Promise((resolve) => askForCertificate(far.socket, {}, { mode, depth: 1 }, resolve));
  assert.match((await ask("require")).message, /no certificate/);
  assert.equal((await ask("optional")).verify, "NONE");
  client.stdin.write("after\n");
  assert.equal(String(await far.read(6)), "after\n");
});

it("takes a few key updates from openssl s_client, but not a stream of them", async (t) => {
  const [client, far] = await connect(t);
  let isClosed = false;
  const closed = far.closed.then(() => (isClosed = true));
  let said = "";
  client.stderr.on("data", (text) => (said += text));
  let updates = 0;
  for (; updates < 400 && !isClosed; updates++) {
    client.stdin.write("K\n");
    // It drops whatever it reads together with a command.
    while (!isClosed && said.split("KEYUPDATE").length < updates + 2)
      await Promise.race([once(client.stderr, "data"), closed]);
    client.stdin.write("x\n");
    await Promise.race([far.read(2), closed]);
  }
  assert.ok(isClosed && updates > 20, `${updates} updates`);
});
