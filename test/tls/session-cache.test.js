import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { localhostCertificate } from "../support/certificates.js";
import { startServer } from "../support/server.js";
import { engineWith, handshake, pemFiles } from "../support/tls.js";
import { until } from "../support/wait.js";

const files = pemFiles({ site: await localhostCertificate() });
const withCache = (cache) => ({
  files,
  config: `${engineWith("site")}SSLSessionTickets Off\nSSLSessionCache ${cache}`,
});
const VERSIONS = ["TLSv1.2", "TLSv1.3"];

/** The files of this size that a process has open. */
const openFiles = (pid, bytes) =>
  fs
    .readdirSync(`/proc/${pid}/fd`)
    .map((fd) => fs.statSync(`/proc/${pid}/fd/${fd}`, { throwIfNoEntry: false }))
    .filter((stats) => stats?.size === bytes);

it("a session that one child made is resumed by another", async (t) => {
  const server = await startServer(t, withCache("dbm:logs/sessions"));
  const made = await Promise.all(VERSIONS.map((maxVersion) => handshake(server, { maxVersion })));
  const { pid } = server.run.child;
  process.kill(Number(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1")), "SIGKILL");
  await server.logged(/AH00052/);
  for (const { version, session } of made)
    assert.equal((await handshake(server, { maxVersion: version, session })).isResumed, true, version);
});

it("without a cache or tickets, no session is resumed", async (t) => {
  const server = await startServer(t, withCache("nonenotnull"));
  for (const maxVersion of VERSIONS) {
    const { session } = await handshake(server, { maxVersion });
    assert.equal((await handshake(server, { maxVersion, session })).isResumed, false);
  }
});

it("the cache has no name, is its owner's alone, and ends with its generation", async (t) => {
  const server = await startServer(t, withCache("shmcb:logs/sessions(123456)"));
  const { child } = server.run;
  const [{ nlink, mode, ino }] = openFiles(child.pid, 123_456);
  assert.deepEqual([nlink, mode & 0o777], [0, 0o600]);
  child.kill("SIGUSR1");
  await until(() => openFiles(child.pid, 123_456).every((stats) => stats.ino !== ino));
  assert.equal(openFiles(child.pid, 123_456).length, 1);
});
