import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { gunzipSync } from "node:zlib";
import { connect } from "../support/client.js";
import { until } from "../support/wait.js";
import { install, shipped, startInForeground } from "./support.js";

/** Runs the command in the example's opening comment. */
function startExample(t, name, files) {
  const site = install(`examples/${name}`, files);
  site.write(name, site.read("httpd.conf"));
  return startInForeground(t, site, /^# +pinion (.*)/m.exec(shipped(`examples/${name}`))[1].split(" "));
}

describe("the examples in conf/examples", () => {
  test("a static site is compressed, cached and logged, and hides what is private", async (t) => {
    const style = "a { color: red }\n".repeat(50);
    const { get, run } = await startExample(t, "static-site.conf", {
      "htdocs/404.html": "lost",
      "htdocs/index.html.br": "made beforehand",
      "htdocs/css/a.css": style,
      "htdocs/.git/config": "secret",
      "htdocs/.well-known/token": "public",
    });
    const sheet = await get("/css/a.css", { "Accept-Encoding": "gzip" });
    assert.equal(gunzipSync(sheet.body).toString(), style);
    assert.equal(sheet.headers["cache-control"], "max-age=3600");
    assert.equal((await get("/")).headers["cache-control"], "max-age=0");
    assert.equal((await get("/", { "Accept-Encoding": "br" })).text, "made beforehand");
    assert.equal((await get("/.well-known/token")).text, "public");
    for (const target of ["/.git/config", "/css/"]) assert.equal((await get(target)).status, 403, target);
    const { status, text, headers } = await get("/missing");
    assert.deepEqual([status, text, headers["x-content-type-options"]], [404, "lost", "nosniff"]);
    await until(() => run.stdout.includes('"GET /missing HTTP/1.1" 404'));
  });

  test("a single-page app's routes get its page, and its missing assets do not", async (t) => {
    const files = { "htdocs/assets/app.1f.js": "app", "htdocs/.env": "secret" };
    const { get } = await startExample(t, "single-page-app.conf", files);
    for (const target of ["/", "/users/7?tab=posts"]) {
      const { status, text, headers } = await get(target);
      assert.deepEqual([status, text, headers["cache-control"]], [200, "home", "no-cache"]);
    }
    assert.match((await get("/assets/app.1f.js")).headers["cache-control"], /immutable/);
    const missing = await get("/assets/app.00.js");
    assert.deepEqual([missing.status, missing.headers["cache-control"]], [404, undefined]);
    assert.equal((await get("/.env")).status, 403);
  });

  test("the configuration for 100,000 connections keeps 500 open, and counts them", async (t) => {
    const { get, port } = await startExample(t, "100k-connections.conf");
    const connections = await Promise.all(Array.from({ length: 500 }, () => connect(port)));
    for (const answers of [/home/, /home.*home/s]) {
      for (const { send } of connections) send("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
      await Promise.all(connections.map(({ receive }) => receive(answers)));
    }
    await until(async () => Number(/ConnsTotal: (\d+)/.exec((await get("/server-status?auto")).text)[1]) >= 500);
    for (const { socket } of connections) socket.destroy();
  });
});
