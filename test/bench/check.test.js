import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { checkBytes } from "#bench/check.js";
import { writeSite } from "#bench/site.js";

async function checkAgainst(t, respond, checked = "a/b.bin") {
  const folder = mkdtempSync(join(tmpdir(), "pinion-check-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const site = writeSite(folder, [{ path: "a/b.bin", bytes: Buffer.from("right") }]);
  const server = createServer((request, response) => respond(response, request)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  await checkBytes(`http://127.0.0.1:${server.address().port}`, site, [checked]);
}

test("the file's own bytes pass", (t) => checkAgainst(t, (response) => response.end("right")));

for (const [fault, respond, message] of [
  ["other bytes of the same length", (response) => response.end("wrong"), /differ from the file's/],
  ["a redirect", (response) => response.writeHead(301).end("right"), /answered 301/],
  ["a dropped connection", (response) => response.destroy(), /no complete answer/],
]) {
  test(`the check fails on ${fault}`, (t) => assert.rejects(checkAgainst(t, respond), message));
}

const expecting = (expected) => ({ file: "a/b.bin", headers: { "If-Modified-Since": "then" }, expected });
const gzipped = (text) => (response) => response.setHeader("Content-Encoding", "gzip").end(gzipSync(text));

test("a compressed answer is judged by what it decodes to", async (t) => {
  await checkAgainst(t, gzipped("right"), expecting("gzip"));
  await assert.rejects(checkAgainst(t, gzipped("wrong"), expecting("gzip")), /differ from the file's/);
});

test("a server that skips the compression fails", (t) =>
  assert.rejects(
    checkAgainst(t, (response) => response.end("right"), expecting("gzip")),
    /identity, not gzip/,
  ));

test("a revalidation must be answered with 304", async (t) => {
  const revalidate = (response, { headers }) => response.writeHead(headers["if-modified-since"] ? 304 : 200).end();
  await checkAgainst(t, revalidate, expecting("not modified"));
  await assert.rejects(
    checkAgainst(t, (response) => response.end("right"), expecting("not modified")),
    /200, not 304/,
  );
});
