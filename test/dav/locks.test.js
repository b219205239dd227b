import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { DAV_CONFIG, davClient, hrefsIn } from "./support.js";

const NAMES = ["one", "shared", "brief", "raced", "late", "kept", "tree/leaf", "deep/leaf", "flat/leaf", "min/file"];

describe("WebDAV's locks", () => {
  const server = sharedServer({
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1\n",
    config: `${DAV_CONFIG}<Location /dav/min>\nDavMinTimeout 600\nDavLockDiscovery Off\n</Location>`,
    files: Object.fromEntries(NAMES.map((name) => [`htdocs/dav/${name}`, "old"])),
  });
  const dav = davClient(server);
  const unlock = (path, token) => dav.status("UNLOCK", path, { "Lock-Token": token });

  it("keeps others from changing a locked file", async () => {
    const token = await dav.lock("/one");
    for (const status of [dav.put("/one", "x"), dav.status("DELETE", "/one"), dav.lock("/one")])
      assert.equal(await status, 423);
    assert.equal(await dav.copy("/shared", "/one"), 423);
    assert.equal((await dav.set("/one", "<z:a/>")).status, 423);
    for (const [status, If] of [
      [412, "(<DAV:no-lock>)"],
      [423, "(Not <DAV:no-lock>)"],
      [412, `(${token} ["other"])`],
      [400, `(${token}`],
      [400, "()"],
      [204, `(${token})`],
      [204, `<http://localhost/dav/one> (<DAV:no-lock>) (${token})`],
    ])
      assert.equal(await dav.put("/one", "x", { If }), status, If);
    assert.equal(await unlock("/shared", token), 400);
    assert.equal(await unlock("/one", token), 204);
    assert.equal(await dav.put("/one", "y"), 204);
  });

  it("shares a shared lock", async () => {
    await dav.lock("/shared", {}, "shared");
    const second = await dav.lock("/shared", {}, "shared");
    assert.equal(await dav.lock("/shared"), 423);
    assert.equal(await dav.put("/shared", "x", { If: `(${second})` }), 204);
  });

  it("extends a collection's lock by its depth", async () => {
    const [deep, flat] = [await dav.lock("/deep/"), await dav.lock("/flat/", { Depth: "0" })];
    assert.deepEqual([await dav.put("/deep/leaf", "x"), await dav.put("/flat/leaf", "x")], [423, 204]);
    assert.deepEqual([await dav.put("/deep/new", "x"), await dav.put("/flat/new", "x")], [423, 423]);
    assert.equal(await dav.put("/deep/new", "x", { If: `(${deep})` }), 201);
    assert.equal(await dav.put("/flat/new", "x", { If: `</dav/flat/> (${flat})` }), 201);
  });

  it("names a locked member that is in the way, and ends its lock when it moves", async () => {
    const token = await dav.lock("/tree/leaf");
    const { status, text } = await dav.send("DELETE", "/tree/");
    assert.deepEqual([status, hrefsIn(text)], [424, ["/dav/tree/leaf"]]);
    assert.equal(await dav.lock("/tree/"), 207);
    assert.equal(await dav.move("/tree/", "/moved/", { If: `</dav/tree/leaf> (${token})` }), 201);
    assert.equal(await dav.move("/moved/", "/tree/"), 201);
    assert.equal(await dav.put("/tree/leaf", "x"), 204);
  });

  it("reserves a name that has no file", async () => {
    const token = await dav.lock("/reserved");
    assert.equal(await server.status("/dav/reserved"), 404);
    assert.ok((await dav.list("/")).includes("/dav/reserved"));
    assert.deepEqual(
      [await dav.put("/reserved", ""), await dav.put("/reserved", "", { If: `(${token})` })],
      [423, 201],
    );
  });

  it("refreshes a lock, lets it expire, and heeds DavMinTimeout and DavLockDiscovery", async () => {
    const refresh = async (path, Timeout) =>
      (await dav.send("LOCK", path, { If: `(${await dav.lock(path)})`, Timeout })).text;
    assert.match(await refresh("/min/file", "Second-5"), /Second-600/);
    assert.match(await dav.properties("/min/file"), /<D:lockdiscovery\/>/);
    assert.match(await refresh("/brief", "Second-1, Infinite"), /Second-1</);
    await until(async () => (await dav.put("/brief", "x")) === 204, "the lock's end");
  });

  it("has one winner among racing clients, and loses no property", async () => {
    const many = (ask) => Promise.all(Array.from({ length: 16 }, (_, index) => ask(index)));
    await many((index) => dav.set("/raced", `<z:p${index}/>`));
    assert.equal((await dav.properties("/raced")).match(/<z:p\d+/g).length, 16);
    assert.equal((await many(() => dav.lock("/raced"))).filter((result) => result !== 423).length, 1);
    const statuses = await many(() => dav.put("/first", "x", { "If-None-Match": "*" }));
    assert.deepEqual(statuses.sort(), [201, ...Array(15).fill(412)]);
  });

  it("refuses an upload whose file was locked meanwhile", async () => {
    const upload = await server.connect();
    upload.send("PUT /dav/late HTTP/1.1\r\nHost: localhost\r\nContent-Length: 3\r\nExpect: 100-continue\r\n\r\n");
    await upload.receive(/100 Continue/);
    await dav.lock("/late");
    upload.send("new");
    await upload.receive(/ 423 /);
    upload.socket.destroy();
    assert.equal(server.read("htdocs/dav/late"), "old");
  });

  it("goes on when the holder of the mutex is killed", async () => {
    const script = `import { withMutex } from "#src/api/file-mutex.js";
      await withMutex(process.argv[1], 5000, () => new Promise(() => console.log("held")));`;
    const holder = spawn(process.execPath, ["--input-type=module", "-e", script, server.path("logs/DavLock.mutex")]);
    await once(holder.stdout, "data");
    const put = dav.put("/after-kill", "x");
    await until(() => fs.readdirSync(server.path("htdocs/dav")).some((name) => name.includes("tmp")), "the upload");
    assert.equal(await server.status("/dav/after-kill"), 404);
    holder.kill("SIGKILL");
    assert.equal(await put, 201);
  });

  it("keeps locks and properties over a restart", async () => {
    await dav.set("/kept", "<z:kept/>");
    await dav.lock("/kept");
    server.run.child.kill("SIGTERM");
    await server.run.exited;
    await server.start();
    assert.match(await dav.properties("/kept"), /<z:kept/);
    assert.equal(await dav.put("/kept", "x"), 423);
  });

  it("refuses a lock file of another format, and leaves it alone", async () => {
    assert.equal(JSON.parse(server.read("logs/DavLock.json")).format, 1);
    for (const [text, message] of [
      ['{"format":2}', /is in format 2/],
      ["{", /is damaged/],
    ]) {
      server.write("logs/DavLock.json", text);
      assert.deepEqual([await dav.put("/kept", "x"), await dav.lock("/one")], [500, 500]);
      await server.logged(message);
      assert.equal(server.read("logs/DavLock.json"), text);
    }
  });
});
