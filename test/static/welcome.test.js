import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { startServer } from "../support/server.js";

const shipped = (name) => fs.readFileSync(new URL(`../../conf/${name}`, import.meta.url), "utf8");

test("the shipped configuration serves the welcome site and logs to the terminal", async (t) => {
  const files = { "htdocs/index.html": shipped("htdocs/index.html") };
  const server = await startServer(t, { files, config: shipped("httpd.conf").replace(/^Listen .*/m, "") });
  const { text, headers } = await server.get("/");
  assert.match(text, /Pinion is running/);
  assert.equal(headers["content-type"], "text/html; charset=utf-8");
  await server.stop();
  assert.match(server.run.stdout, /"GET \/ HTTP\/1.1" 200 \d+\n/);
});
