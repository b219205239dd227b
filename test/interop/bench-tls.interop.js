import assert from "node:assert/strict";
import { constants } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { checkBytes, checkFullHandshakes } from "#bench/check.js";
import { applyLoad } from "#bench/load/load.js";
import { wrk } from "#bench/load/wrk.js";
import { writeSite } from "#bench/site.js";
import { allowedCores, assignCores } from "#bench/system/cores.js";
import { CIPHER, GROUP, prepareTls } from "#bench/tls.js";

const folder = mkdtempSync(join(tmpdir(), "pinion-bench-tls-"));
after(() => rmSync(folder, { recursive: true }));

/** The site's one file holds `version`, and the server answers with the HTTP version that it was asked in. */
async function start(t, { create, protocol, version, ...settings }) {
  const site = writeSite(join(folder, "site"), [{ path: "version", bytes: Buffer.from(version) }]);
  const tls = prepareTls(folder, protocol);
  const options = {
    cert: readFileSync(tls.certificateFile),
    key: readFileSync(tls.keyFile),
    ciphers: CIPHER,
    ...settings,
  };
  const server = create(options, (request, response) => response.end(request.httpVersion)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return { server, origin: `https://127.0.0.1:${server.address().port}`, site, tls };
}

async function check(t, options) {
  const { origin, site, tls } = await start(t, options);
  await checkBytes(origin, site, ["version"], tls);
}

const HTTPS = { create: createServer, protocol: "http/1.1", version: "1.1" };
const H2 = { create: createSecureServer, protocol: "h2", version: "2.0" };

test("the benchmark's byte check speaks HTTPS", (t) => check(t, HTTPS));
test("the benchmark's byte check speaks HTTP/2", (t) => check(t, H2));
test("it fails on wrong bytes over HTTP/2", (t) => assert.rejects(check(t, { ...H2, version: "1.1" }), /differ/));

test("it fails on a server without HTTP/2", (t) => {
  const create = (options, respond) => createServer({ ...options, ALPNProtocols: [] }, respond);
  return assert.rejects(check(t, { ...H2, create }), /chose http\/1\.1 with .*, not h2/);
});

test("it fails on another cipher", (t) =>
  assert.rejects(check(t, { ...HTTPS, ciphers: "TLS_AES_256_GCM_SHA384" }), /chose .*AES_256/));

test("it fails on another group or version", async (t) => {
  await assert.rejects(check(t, { ...HTTPS, ecdhCurve: "P-256" }), /chose .* and prime256v1, not/);
  await assert.rejects(check(t, { ...HTTPS, maxVersion: "TLSv1.2", ciphers: "HIGH" }), /chose .*TLSv1\.2/);
});

test("a server that resumes sessions fails where handshakes must be full", async (t) => {
  const resuming = await start(t, HTTPS);
  await assert.rejects(checkFullHandshakes(resuming.origin, resuming.tls), /resumed a TLS session/);
  const { origin, tls } = await start(t, { ...HTTPS, secureOptions: constants.SSL_OP_NO_TICKET });
  await checkFullHandshakes(origin, tls);
});

test("wrk offers only the benchmark's cipher and group, so a server that prefers others cannot have them", async (t) => {
  const ciphers = `TLS_AES_256_GCM_SHA384:${CIPHER}`;
  const rig = { workspace: folder, cores: assignCores(allowedCores()) };
  const load = async (settings) => {
    const { server, origin } = await start(t, { ...HTTPS, ciphers, honorCipherOrder: true, ...settings });
    const agreed = new Set();
    server.on("secureConnection", (socket) => agreed.add(socket.getCipher().standardName));
    await applyLoad(wrk({ path: "/", connections: 1 }), origin, 1, rig);
    return [...agreed];
  };
  assert.deepEqual(await Promise.all([load({ ecdhCurve: GROUP }), load({ ecdhCurve: "P-256" })]), [[CIPHER], []]);
});
