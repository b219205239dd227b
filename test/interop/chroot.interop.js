/** ChrootDir. Needs root. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { onEachTransport, Server } from "../support/server.js";
import { fixedZoneFile } from "../support/time-zone.js";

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

describe("ChrootDir", { skip: process.getuid() !== 0 && "needs root" }, () => {
  onEachTransport("children", ({ transport }) => {
    it("serve from within it as User, and see nothing outside", async (t) => {
      const server = new Server({ files: FILES, config: CONFIG, transport });
      t.after(() => server.stop());
      server.launchOptions = { env: { ...process.env, TZ: server.path("zone") } };
      await server.start();
      assert.equal((await server.get("/a.txt")).text, "inside");
      assert.equal((await server.get("/own/a.txt")).headers.own, "yes");
      assert.equal(await server.status("/secret"), 404);
      assert.equal((await server.get("/long.txt", { "Accept-Encoding": "gzip" })).headers["content-encoding"], "gzip");
      assert.equal(await server.status("/status"), 200);

      server.write("jail/www/a.txt", "changed");
      assert.equal((await server.get("/a.txt")).text, "changed");

      assert.equal((await server.get("/zone.shtml")).text, "XYZ");
      await server.logged(/^XYZ \/zone/m, "logs/access.log");

      const { pid } = server.run.child;
      const [child] = fs.readFileSync(`/proc/${pid}/task/${pid}/children`, "latin1").split(" ");
      assert.equal(fs.readlinkSync(`/proc/${child}/root`), server.path("jail"));
      assert.equal(fs.readlinkSync(`/proc/${child}/cwd`), server.path("jail"));
      assert.match(fs.readFileSync(`/proc/${child}/status`, "latin1"), /^Uid:(\t65534){4}$/m);
    });
  });

  it("that is missing stops the start", async (t) => {
    const server = new Server({ config: "ChrootDir absent" });
    t.after(() => server.remove());
    const { status, stderr } = await pinion(["-f", server.path("httpd.conf"), "-DFOREGROUND"]);
    assert.equal(status, 1);
    assert.match(stderr, /cannot enter ChrootDir \S+absent: no such file/);
  });
});
