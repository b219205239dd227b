import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { checkBytes } from "#bench/check.js";
import { writeSite } from "#bench/site.js";
import { CIPHER, prepareTls } from "#bench/tls.js";

const folder = mkdtempSync(join(tmpdir(), "pinion-bench-tls-"));
after(() => rmSync(folder, { recursive: true }));

/** The site's one file holds `version`, and the server answers with the HTTP version that it was asked in. */
async function check(t, { create, protocol, version, ciphers = CIPHER }) {
  const site = writeSite(join(folder, "site"), [{ path: "version", bytes: Buffer.from(version) }]);
  const tls = prepareTls(folder, protocol);
  const options = { cert: readFileSync(tls.certificateFile), key: readFileSync(tls.keyFile), ciphers };
  const server = create(options, (request, response) => response.end(request.httpVersion)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  await checkBytes(`https://127.0.0.1:${server.address().port}`, site, ["version"], tls);
}

const HTTPS = { create: createServer, protocol: "http/1.1", version: "1.1" };
const H2 = { create: createSecureServer, protocol: "h2", version: "2.0" };

test("the benchmark's byte check speaks HTTPS", (t) => check(t, HTTPS));
test("the benchmark's byte check speaks HTTP/2", (t) => check(t, H2));
test("it fails on wrong bytes over HTTP/2", (t) => assert.rejects(check(t, { ...H2, version: "1.1" }), /differ/));

test("it fails on a server without HTTP/2", (t) => {
  const create = (options, respond) => createServer({ ...options, ALPNProtocols: [] }, respond);
  return assert.rejects(check(t, { ...H2, create }), /chose http\/1\.1 with \w+, not h2/);
});

test("it fails on another cipher", (t) =>
  assert.rejects(check(t, { ...HTTPS, ciphers: "TLS_AES_256_GCM_SHA384" }), /chose .*AES_256/));
