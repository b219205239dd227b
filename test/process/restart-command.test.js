import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { describe, it } from "node:test";
import { readRestartRecord } from "#src/mpm/supervisor/restart-record.js";
import { allGone, startProbed } from "./support.js";

const RECORD = "logs/httpd.pid.restart";
const FUSSY = `import { isMainThread } from "node:worker_threads";
  if (!isMainThread) throw new Error("not on a worker thread");
  export default { name: "fussy" };`;

describe("-k graceful and -k restart", { concurrency: 2 }, () => {
  it("return once the new configuration answers, even two at once", async (t) => {
    const server = await startProbed(t);
    for (const actions of [["graceful"], ["restart"], ["graceful", "restart"]]) {
      server.configure(`ErrorDocument 404 ${actions.join("-")}`);
      const runs = await Promise.all(actions.map((action) => server.control(action)));
      for (const { status, stderr } of runs) assert.deepEqual([status, stderr], [0, ""]);
      assert.equal((await server.get("/none")).text, actions.join("-"));
    }
    await server.control("stop");
    assert.ok(!fs.existsSync(server.path(RECORD)));
  });

  it("fail with the reason, and leave the old configuration serving", async (t) => {
    const server = await startProbed(t, { files: { "fussy.mjs": FUSSY } });
    const other = net.createServer().listen(0, "127.0.0.1");
    t.after(() => other.close());
    await once(other, "listening");
    const child = await server.childPid();
    const faults = {
      [`Listen 127.0.0.1:${other.address().port}`]: /cannot listen on/,
      "CustomLog no/log %h": /cannot open the log/,
      "LoadModule fussy_module ./fussy.mjs": /a child could not start/,
    };
    for (const [index, [config, reason]] of Object.entries(faults).entries()) {
      server.configure(config);
      const { status, stderr } = await server.control(index % 2 ? "restart" : "graceful");
      assert.equal(status, 1);
      assert.match(stderr, reason);
      assert.equal(await server.childPid(), child);
    }
    server.configure("");
    assert.equal((await server.control("graceful")).status, 0);
  });

  it("believe only a private record, and without one signal the server and say so", async (t) => {
    const server = await startProbed(t);
    const child = await server.childPid();
    const read = (pid) => readRestartRecord(server.path("logs/httpd.pid"), pid);
    assert.equal(fs.statSync(server.path(RECORD)).mode & 0o777, 0o600);
    assert.equal(read(server.pid).begun, 0);
    assert.equal(read(server.pid + 1), undefined);
    fs.chmodSync(server.path(RECORD), 0o666);
    assert.equal(read(server.pid), undefined);
    fs.rmSync(server.path(RECORD));
    const { status, stderr } = await server.control("graceful");
    assert.equal(status, 0);
    assert.match(stderr, /does not report on restarts/);
    await allGone([child]);
  });
});
