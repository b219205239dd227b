/** ChrootDir. Needs root. */

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { onEachTransport, Server } from "../support/server.js";
import { fixedZoneFile } from "../support/time-zone.js";
import { until } from "../support/wait.js";

const FILES = {
  "jail/www/a.txt": "inside",
  "jail/www/long.txt": "long ".repeat(100),
  "jail/www/zone.shtml": '<!--#config timefmt="%Z" --><!--#echo var="DATE_LOCAL" -->',
  "jail/www/own/.htaccess": "Header set Own yes",
  "jail/www/own/a.txt": "own",
  "secret.txt": "outside",
  zone: fixedZoneFile("XYZ", 9),
};
const CONFIG = `ChrootDir jail
  User nobody
  DocumentRoot /www
  Alias /secret \${ROOT}/secret.txt
  AddOutputFilter INCLUDES .shtml
  AddOutputFilter DEFLATE .txt
  CustomLog logs/access.log "%{%Z}t %U"
  <Directory />
    Options +Includes
    AllowOverride All
  </Directory>
  <Location /status>
    SetHandler server-status
  </Location>`;

function childOf(server) {
  const { pid } = server.run.child;
  return fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").split(" ")[0];
}

describe("ChrootDir", { skip: process.getuid() !== 0 && "needs root" }, () => {
  onEachTransport("children", ({ transport }) => {
    it("serve from within it as User, and see nothing outside", async (t) => {
      const server = new Server({ files: FILES, config: CONFIG, transport });
      t.after(() => server.stop());
      server.launchOptions = { env: { ...process.env, TZ: server.path("zone") } };
      await server.start();
      assert.doesNotMatch(server.run.stderr, /DocumentRoot/);
      assert.equal((await server.get("/a.txt")).text, "inside");
      assert.equal((await server.get("/own/a.txt")).headers.own, "yes");
      assert.equal(await server.status("/secret"), 404);
      assert.equal((await server.get("/long.txt", { "Accept-Encoding": "gzip" })).headers["content-encoding"], "gzip");
      assert.equal(await server.status("/status"), 200);

      server.write("jail/www/a.txt", "changed");
      assert.equal((await server.get("/a.txt")).text, "changed");

      assert.equal((await server.get("/zone.shtml")).text, "XYZ");
      await server.logged(/^XYZ \/zone/m, "logs/access.log");

      const child = childOf(server);
      assert.equal(fs.readlinkSync(`/proc/${child}/root`), server.path("jail"));
      assert.equal(fs.readlinkSync(`/proc/${child}/cwd`), server.path("jail"));
      assert.match(fs.readFileSync(`/proc/${child}/status`, "latin1"), /^Uid:(\t65534){4}$/m);
    });
  });

  it("does not keep a busy child from adding a thread, which has the time zone too", async (t) => {
    const server = new Server({
      files: { ...FILES, "jail/www/.htaccess": "Header set Slow yes\n".repeat(10_000) },
      config: `${CONFIG}\nPlanCache Off`,
      tuning: "ServerLimit 1\nWorkerThreads 2",
    });
    t.after(() => server.stop());
    server.launchOptions = { env: { ...process.env, TZ: server.path("zone") } };
    await server.start();
    const child = childOf(server);
    const countThreads = () => fs.readdirSync(`/proc/${child}/task`).length;
    const atStart = countThreads();
    const zones = () => Promise.all(Array.from({ length: 8 }, async () => (await server.get("/zone.shtml")).text));
    await until(async () => (await zones()) && countThreads() > atStart);
    for (let round = 0; round < 5; round++) assert.deepEqual(await zones(), Array(8).fill("XYZ"));
    assert.doesNotMatch(server.read("logs/error.log"), /thread/);
    assert.equal(childOf(server), child);
  });

  it("that is missing stops the start", async (t) => {
    const server = new Server({ config: "ChrootDir absent" });
    t.after(() => server.remove());
    const { status, stderr } = await pinion(["-f", server.path("httpd.conf"), "-DFOREGROUND"]);
    assert.equal(status, 1);
    assert.match(stderr, /cannot enter ChrootDir \S+absent: no such file/);
  });
});
