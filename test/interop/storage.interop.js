/** Slow, hung and odd volumes. The file runs itself again in a mount namespace of its own. */

import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { FuseVolume } from "../support/fuse.js";
import { Server } from "../support/server.js";
import { until } from "../support/wait.js";

const mayMount = spawnSync("unshare", ["-m", "true"]).status === 0;
if (mayMount && !process.argv.includes("--inside")) {
  const command = ["-m", process.execPath, ...process.execArgv, process.argv[1], "--inside"];
  process.exit(spawnSync("unshare", command, { stdio: "inherit" }).status ?? 1);
}
const skip = !mayMount && "needs the right to mount";
const skipFuse = skip || (!fs.existsSync("/dev/fuse") && "needs /dev/fuse");

const BIG = randomBytes(1_300_000);
const WAYS = [{ protocol: "http" }, { protocol: "https" }, { protocol: "h2" }, { transport: "portable" }];
const CONFIG = `Timeout 2
<Directory \${ROOT}/htdocs>
Options Indexes FollowSymLinks
</Directory>
<Files *.gzip>
SetOutputFilter DEFLATE
</Files>`;

/** A site whose /media is a FUSE volume, to which /link leads too. */
async function withVolume(t, options, moreFiles) {
  const server = new Server({ config: CONFIG, files: { "htdocs/page.txt": "local" }, ...options });
  const volume = new FuseVolume({
    "small.txt": "remote",
    "big.bin": BIG,
    "big.cold": BIG,
    "big.gzip": BIG,
    ...moreFiles,
  });
  await volume.mount(server.path("htdocs/media"));
  fs.symlinkSync("media", server.path("htdocs/link"));
  t.after(async () => {
    await volume.unmount();
    await server.stop();
  });
  await server.start();
  return { server, volume };
}

/** A site with `mount` on /disk, which is made once the server runs. */
async function withDisk(t) {
  const server = await new Server({ files: { "htdocs/disk/a.txt": "covered" } }).start();
  const at = server.path("htdocs/disk");
  t.after(async () => {
    spawnSync("umount", ["-l", at]);
    await server.stop();
  });
  return { server, at, mount: (type) => execFileSync("mount", ["-t", type, "none", at]) };
}

const textOf = async (server, target) => (await server.get(target)).text;
const isWhole = (server, target) =>
  server.get(target).then(
    ({ body }) => body.equals(BIG),
    () => false,
  );

describe("a volume that may block", { skip: skipFuse, concurrency: 2 }, () => {
  for (const way of WAYS) {
    it(`delays only its own downloads, which time out (${Object.values(way)})`, async (t) => {
      const { server, volume } = await withVolume(t, way);
      for (let count = 0; count < 3; count++) assert.ok(await isWhole(server, "/media/big.bin"));
      const { body } = await server.get("/media/big.bin", { Range: "bytes=5-400000,900000-900009" });
      assert.ok(body.includes(BIG.subarray(5, 400_001)) && body.includes(BIG.subarray(900_000, 900_010)));

      volume.hang(["READ", "FLUSH"]);
      let isOver = false;
      const download = isWhole(server, "/media/big.cold").finally(() => {
        isOver = true;
      });
      await until(() => volume.heldCalls > 0);
      assert.deepEqual([await textOf(server, "/page.txt"), isOver], ["local", false]);
      assert.equal(await download, false);
      await server.logged(/the volume at .*\/htdocs\/media does not answer/);
      volume.recover();
      assert.ok(await isWhole(server, "/media/big.cold"));
    });
  }

  it("serves files, listings and filtered content when every call is slow, and closes what it opened", async (t) => {
    const many = Object.fromEntries(Array.from({ length: 25 }, (_, n) => [`item${n}`, "x"]));
    const { server, volume } = await withVolume(t, { config: `${CONFIG}\nTimeout 30\nPlanCache Off` }, many);
    volume.delayMs = 3;
    assert.equal(await textOf(server, "/link/small.txt"), "remote");
    assert.equal(await server.status("/media/none"), 404);
    assert.equal((await textOf(server, "/media/")).match(/href="item/g).length, 25);
    assert.ok(await isWhole(server, "/media/big.bin"));
    assert.ok(gunzipSync((await server.get("/media/big.gzip", { "Accept-Encoding": "gzip" })).body).equals(BIG));
    await until(() => volume.openFiles === 0);
  });

  it("is not opened by the listener when the names beside its mount point share a plan", async (t) => {
    const { server, volume } = await withVolume(t);
    for (let n = 0; n < 40; n++) {
      server.write(`htdocs/file${n}`, `local ${n}`);
      assert.equal(await textOf(server, `/file${n}`), `local ${n}`);
    }
    volume.hang();
    let isOver = false;
    const asked = server.status("/media").finally(() => {
      isOver = true;
    });
    await until(() => volume.heldCalls > 0);
    assert.deepEqual([await textOf(server, "/file39"), isOver], ["local 39", false]);
    volume.recover();
    assert.equal(await asked, 301);
  });

  it("has its changes seen", async (t) => {
    const { server, volume } = await withVolume(t);
    for (let count = 0; count < 3; count++) assert.equal(await textOf(server, "/media/small.txt"), "remote");
    volume.files["small.txt"] = "changed";
    await until(async () => (await textOf(server, "/media/small.txt")) === "changed");
  });

  it("takes no worker and few threads when it hangs, however many ask, and recovers", async (t) => {
    const { server, volume } = await withVolume(t);
    assert.equal(await textOf(server, "/media/small.txt"), "remote");
    const [child] = fs
      .readFileSync(`/proc/${server.run.child.pid}/task/${server.run.child.pid}/children`, "latin1")
      .split(" ");
    const threads = () => fs.readdirSync(`/proc/${child}/task`).length;
    const before = threads();
    volume.hang();
    let answered = 0;
    const asked = Array.from({ length: 150 }, (_, n) =>
      server.status(`/${n % 2 ? "media" : "link"}/${n}`).finally(() => answered++),
    );
    await until(() => volume.heldCalls > 0);
    assert.deepEqual([await textOf(server, "/page.txt"), await server.status("/none"), answered], ["local", 404, 0]);
    assert.deepEqual(new Set(await Promise.all(asked)), new Set([503]));
    assert.ok(threads() <= before + 16);
    const log = await server.logged(/gets 503: the volume at .*\/htdocs\/media did not answer within Timeout/);
    assert.doesNotMatch(log, /being replaced/);
    volume.recover();
    assert.equal(await textOf(server, "/link/small.txt"), "remote");
  });

  it("lets the server restart and stop while it hangs", async (t) => {
    const { server, volume } = await withVolume(t);
    assert.ok(await isWhole(server, "/media/big.bin"));
    volume.hang();
    server.get("/media/small.txt").catch(() => {});
    await until(() => volume.heldCalls > 0);
    server.configure(
      `${CONFIG}\nRedirect /new /page.txt\n<VirtualHost 127.0.0.2>\nDocumentRoot htdocs/media/site\n</VirtualHost>`,
    );
    server.run.child.kill("SIGHUP");
    await until(async () => (await server.status("/new").catch(() => 0)) === 302);
    server.run.child.kill("SIGTERM");
    await until(() => server.run.child.exitCode === 0);
  });

  it("lets the server stop gracefully while it hangs", async (t) => {
    const { server, volume } = await withVolume(t);
    volume.hang();
    const asked = server.status("/media/small.txt");
    await until(() => volume.heldCalls > 0);
    server.run.child.kill("SIGWINCH");
    assert.equal(await asked, 503);
    await until(() => server.run.child.exitCode === 0);
  });
});

describe("a local volume", { skip, concurrency: 2 }, () => {
  it("is free to unmount once the server is idle", async (t) => {
    const { server, at, mount } = await withDisk(t);
    mount("tmpfs");
    server.write("htdocs/disk/big.bin", BIG);
    for (let count = 0; count < 10; count++) assert.ok(await isWhole(server, "/disk/big.bin"));
    assert.notEqual(spawnSync("umount", [at]).status, 0);
    await until(() => sleep(300).then(() => spawnSync("umount", [at]).status === 0));
  });

  it("has its files sent where sendfile refuses", async (t) => {
    if (!fs.readFileSync("/proc/filesystems", "latin1").includes("hugetlbfs")) return t.skip("needs hugetlbfs");
    const { server, at, mount } = await withDisk(t);
    mount("hugetlbfs");
    execFileSync("truncate", ["-s", "2M", `${at}/a.bin`]);
    assert.equal((await server.get("/disk/a.bin")).body.length, 2 << 20);
  });

  it("is watched when it is mounted over a watched directory", async (t) => {
    const { server, mount } = await withDisk(t);
    assert.equal(await textOf(server, "/disk/a.txt"), "covered");
    mount("tmpfs");
    server.write("htdocs/disk/a.txt", "first");
    await until(async () => (await textOf(server, "/disk/a.txt")) === "first");
    for (const text of ["second", "third"]) {
      server.write("htdocs/disk/a.txt", text);
      assert.equal(await textOf(server, "/disk/a.txt"), text);
    }
  });

  it("has a second write through a mapping seen, which changes no time", async (t) => {
    const { server, at } = await withDisk(t);
    const program = `import mmap, sys
file = open(sys.argv[1], "r+b")
mapped = mmap.mmap(file.fileno(), 7)
for line in sys.stdin: mapped[:] = line[:7].encode(); print()`;
    const writer = spawn("python3", ["-u", "-c", program, `${at}/a.txt`]);
    t.after(() => writer.kill());
    for (const text of ["written", "rewrote"]) {
      writer.stdin.write(`${text}\n`);
      await once(writer.stdout, "data");
      await until(async () => (await textOf(server, "/disk/a.txt")) === text);
      for (let count = 0; count < 20; count++) await server.get("/disk/a.txt");
    }
  });
});
