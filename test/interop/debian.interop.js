import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import zlib from "node:zlib";
import { freePort, pinion } from "../support/command.js";
import { Server } from "../support/server.js";

const STOCK = "/etc/apache2";
const MANUAL = "/usr/share/doc/apache2-doc/manual";

assert.ok(fs.existsSync(STOCK) && fs.existsSync(MANUAL), "this test needs Debian's apache2 and apache2-doc");

/** Debian's configuration in a ServerRoot of its own, with the manual enabled as `a2enconf apache2-doc` would. */
function copyStock(server, port) {
  for (const name of fs.readdirSync(STOCK, { recursive: true })) {
    const file = path.join(STOCK, name);
    if (!fs.statSync(file).isFile()) continue;
    const text = fs
      .readFileSync(file, "utf8")
      .replace(/^Listen 80$/m, `Listen 127.0.0.1:${port}`)
      .replace("<VirtualHost *:80>", `<VirtualHost *:${port}>`);
    server.write(name, text);
  }
  server.write("conf-enabled/apache2-doc.conf", server.read("conf-available/apache2-doc.conf"));
  server.write("httpd.conf", server.read("apache2.conf"));
}

/** What apache2ctl takes from envvars. */
const variablesFor = (server) => ({
  APACHE_RUN_USER: "www-data",
  APACHE_RUN_GROUP: "www-data",
  APACHE_PID_FILE: server.path("logs/apache2.pid"),
  APACHE_RUN_DIR: server.path("logs"),
  APACHE_LOCK_DIR: server.path("logs"),
  APACHE_LOG_DIR: server.path("logs"),
});

describe("Debian's stock configuration", () => {
  const server = new Server();
  server.launchOptions = { env: { ...process.env, ...variablesFor(server) } };
  before(async () => {
    copyStock(server, await freePort());
    await server.start();
  });
  after(() => server.stop());

  it("passes pinion -t", async () => {
    const { status, stderr } = await pinion(["-t", "-f", server.path("apache2.conf")], server.launchOptions);
    assert.equal(status, 0, stderr);
  });

  for (const [target, file, type] of [
    ["/", "/var/www/html/index.html", "text/html"],
    ["/icons/folder.gif", "/usr/share/apache2/icons/folder.gif", "image/gif"],
    ["/manual/", `${MANUAL}/index.html`, "text/html"],
    ["/manual/en/mod/core.html", `${MANUAL}/en/mod/core.html`, "text/html"],
    ["/manual/style/css/manual.css", `${MANUAL}/style/css/manual.css`, "text/css"],
  ]) {
    it(`serves ${target}`, async () => {
      const { status, headers, body } = await server.get(target);
      assert.deepEqual([status, headers["content-type"]], [200, type]);
      assert.ok(body.equals(fs.readFileSync(file)));
    });
  }

  it("compresses pages", async () => {
    const { body } = await server.get("/manual/en/index.html", { "Accept-Encoding": "gzip" });
    assert.ok(zlib.gunzipSync(body).equals(fs.readFileSync(`${MANUAL}/en/index.html`)));
  });

  it("lists a directory with Debian's icons", async () => {
    assert.match((await server.get("/manual/images/")).text, /\/icons\/image2\.gif/);
  });

  it("shows its status to a local client", async () => {
    assert.match((await server.get("/server-status?auto")).text, /^Total Accesses: \d+$/m);
  });

  it("refuses what Debian forbids", async () => {
    assert.equal(await server.status("/.htpasswd"), 403);
    assert.equal(await server.status("/icons/"), 403);
    assert.equal((await server.request("/", { method: "TRACE" })).status, 405);
  });

  it("logs in the combined format", async () => {
    await server.get("/absent", { "User-Agent": "probe" });
    const log = await server.logged(/"probe"/, "logs/access.log");
    assert.match(log, /^127\.0\.0\.1 - - \[.+\] "GET \/absent HTTP\/1\.1" 404 \d+ "-" "probe"$/m);
  });
});
