import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { checkBytes } from "#bench/check.js";
import { writeSite } from "#bench/site.js";

async function checkAgainst(t, respond) {
  const folder = mkdtempSync(join(tmpdir(), "pinion-check-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const site = writeSite(folder, [{ path: "a/b.bin", bytes: Buffer.from("right") }]);
  const server = createServer((_request, response) => respond(response)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  await checkBytes(`http://127.0.0.1:${server.address().port}`, site, ["a/b.bin"]);
}

test("the file's own bytes pass", (t) => checkAgainst(t, (response) => response.end("right")));

for (const [fault, respond, message] of [
  ["other bytes of the same length", (response) => response.end("wrong"), /differ from the file's/],
  ["a redirect", (response) => response.writeHead(301).end("right"), /answered 301/],
  ["a dropped connection", (response) => response.destroy(), /no complete answer/],
]) {
  test(`the check fails on ${fault}`, (t) => assert.rejects(checkAgainst(t, respond), message));
}
