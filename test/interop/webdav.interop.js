/** WebDAV with real clients, and on a small volume of its own. */
import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { describe, it } from "node:test";
import { promisify } from "node:util";
import { DAV_CONFIG, davClient } from "../dav/support.js";
import { Server, sharedServer } from "../support/server.js";

const run = promisify(execFile);

describe("WebDAV's clients", () => {
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\n",
    config: DAV_CONFIG,
    files: {
      "htdocs/dav/": "",
      "rclone.conf": "",
      "local/a & b #1 ü%.txt": "odd",
      "local/empty": "",
      "local/old/gone.txt": "gone",
      "local/deep/er/large.bin": randomBytes(5 << 20),
    },
  });

  it("passes litmus", async () => {
    const { stdout } = await run("litmus", ["-k", `http://127.0.0.1:${server.port}/dav/`], {
      cwd: server.path("logs"),
    });
    const summaries = [...stdout.matchAll(/summary for `(\w+)': of \d+ tests run: (\d+) passed, (\d+) failed/g)];
    const counts = summaries.map(([, suite, passed, failed]) => `${suite} ${passed} ${failed}`);
    assert.deepEqual(counts, ["basic 16 0", "copymove 13 0", "props 30 0", "locks 41 0", "http 4 0"], stdout);
  });

  it("lets rclone sync a folder both ways", async () => {
    const options = ["--config", server.path("rclone.conf"), "--webdav-url", `http://127.0.0.1:${server.port}/dav/`];
    const sync = (from, to) => run("rclone", ["sync", from, to, ...options]);
    const local = server.path("local");
    await sync(local, ":webdav:synced");
    server.remove("local/old");
    server.write("local/empty", "no longer");
    await sync(local, ":webdav:synced");
    await run("rclone", ["move", ":webdav:synced", ":webdav:moved", ...options]);
    await sync(":webdav:moved", server.path("back"));
    for (const copy of ["htdocs/dav/moved", "back"])
      assert.equal((await run("diff", ["-r", local, server.path(copy)])).stdout, "");
  });
});

const skip = spawnSync("unshare", ["-m", "true"]).status !== 0 && "needs the right to mount";

describe("WebDAV among directories that are root's", { skip: process.getuid() !== 0 && "needs root" }, () => {
  async function start(t) {
    const names = ["volume/file", "volume/lost+found/file", "mixed/own", "mixed/roots/file", "new/file"];
    const server = new Server({
      config: `User nobody\nGroup nogroup\nDirectoryIndex disabled\n${DAV_CONFIG.replace("Override All", "Override None")}`,
      files: Object.fromEntries(names.map((name) => [`htdocs/dav/${name}`, name])),
    });
    t.after(() => server.stop());
    for (const name of ["logs", "htdocs/dav", "htdocs/dav/mixed"]) fs.chmodSync(server.path(name), 0o777);
    fs.chmodSync(server.path("htdocs/dav/volume/lost+found"), 0o700);
    return [await server.start(), davClient(server)];
  }

  it("lists a collection that holds one that it cannot enter", async (t) => {
    const [, dav] = await start(t);
    assert.deepEqual(await dav.list("/volume/"), ["/dav/volume/", "/dav/volume/file", "/dav/volume/lost+found/"]);
  });

  it("neither deletes nor replaces a collection that it cannot remove whole", async (t) => {
    const [server, dav] = await start(t);
    assert.deepEqual([await dav.status("DELETE", "/mixed/"), await dav.copy("/new/", "/mixed/")], [403, 403]);
    assert.deepEqual(fs.readdirSync(server.path("htdocs/dav/mixed")).sort(), ["own", "roots"]);
    assert.deepEqual(fs.readdirSync(server.path("htdocs/dav")).sort(), ["mixed", "new", "volume"]);
  });
});

describe("WebDAV on overlayfs, as in a container", { skip }, () => {
  it("deletes, replaces and moves the image's collections", async (t) => {
    const image = Object.fromEntries(["a", "b", "c", "d"].map((name) => [`lower/${name}/${name}`, name]));
    const server = new Server({ config: DAV_CONFIG, files: { ...image, "htdocs/dav/": "", "layer/": "" } });
    const mount = `cd "$0" && mount -t tmpfs tmpfs layer && mkdir layer/upper layer/work &&
      mount -t overlay -o lowerdir=lower,upperdir=layer/upper,workdir=layer/work overlay htdocs/dav && exec "$@"`;
    server.launchOptions = { wrapper: ["unshare", "-m", "sh", "-c", mount, server.root] };
    t.after(() => server.stop());
    const dav = davClient(await server.start());
    assert.equal(await dav.status("DELETE", "/a/"), 204);
    assert.deepEqual([await dav.copy("/b/", "/c/"), await dav.move("/b/", "/d/")], [204, 204]);
    assert.deepEqual(await dav.list("/"), ["/dav/", "/dav/c/", "/dav/d/"]);
    assert.deepEqual(await dav.list("/d/"), ["/dav/d/", "/dav/d/b"]);
  });
});

describe("WebDAV on a volume of 1 MiB", { skip }, () => {
  const LARGE = "x".repeat(2 << 20);

  async function withVolume(t) {
    const files = { "htdocs/dav/small/": "", "htdocs/dav/large/file": LARGE, "htdocs/dav/tree/inner/file": "moved" };
    const server = new Server({ config: DAV_CONFIG, files });
    const mount = 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"';
    server.launchOptions = { wrapper: ["unshare", "-m", "sh", "-c", mount, server.path("htdocs/dav/small")] };
    t.after(() => server.stop());
    return [await server.start(), davClient(server)];
  }

  it("leaves the old file whole when the disk is full", async (t) => {
    const [server, dav] = await withVolume(t);
    await dav.put("/small/file", "old");
    assert.equal(await dav.put("/small/file", LARGE), 507);
    for (const from of ["/large/file", "/large/"])
      assert.deepEqual([await dav.copy(from, "/small/file"), await dav.move(from, "/small/file")], [507, 507]);
    assert.equal((await server.get("/dav/small/file")).text, "old");
    assert.equal(server.read("htdocs/dav/large/file"), LARGE);
    assert.equal(await dav.put("/small/other", LARGE.slice(0, 900_000)), 201, "the room is given back");
  });

  it("moves a tree to another volume, with its properties", async (t) => {
    const [server, dav] = await withVolume(t);
    await dav.set("/tree/inner/file", "<z:kept/>");
    assert.equal(await dav.move("/tree/", "/small/tree/"), 201);
    assert.equal((await server.get("/dav/small/tree/inner/file")).text, "moved");
    assert.match(await dav.properties("/small/tree/inner/file"), /<z:kept/);
    assert.ok(!fs.existsSync(server.path("htdocs/dav/tree")));
  });
});
