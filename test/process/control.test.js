import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { describe, it } from "node:test";
import { announcedPorts, PINION } from "../support/command.js";
import { until } from "../support/wait.js";
import { allGone, BIG_BYTES, childrenOf, isAlive, ProbedServer, readProc, startProbed } from "./support.js";

const isRefused = (server) =>
  server.get("/a.txt").then(
    () => false,
    ({ code }) => code === "ECONNREFUSED",
  );

function unstarted(t, options) {
  const server = new ProbedServer(options);
  t.after(async () => {
    await server.control("stop");
    server.remove();
  });
  return server;
}

describe("-k", { concurrency: 2 }, () => {
  it("starts, restarts and stops a server in the background", async (t) => {
    const server = unstarted(t);
    const started = await server.control("start");
    assert.equal(started.status, 0, started.stderr);
    server.port = Number(/:(\d+)\//.exec(started.stdout)[1]);
    const pid = Number(server.read("logs/httpd.pid"));
    assert.match((await server.control("start")).stderr, /already running/);
    for (const action of ["graceful", "restart"]) {
      const child = await server.childPid();
      assert.equal((await server.control(action)).status, 0);
      await allGone([child]);
    }
    const last = await server.childPid();
    assert.equal((await server.control("stop")).status, 0);
    assert.ok(await isRefused(server));
    await allGone([pid, last]);
    assert.match((await server.control("stop")).stdout, /not running/);
  });

  it("reports why a server in the background could not start", async (t) => {
    const { status, stderr } = await unstarted(t, { config: "CustomLog missing/access.log %h" }).control("start");
    assert.equal(status, 1);
    assert.match(stderr, /^pinion: cannot open the log .*missing\/access\.log.*\n$/);
  });

  it("frees the port and PidFile while a graceful stop finishes a download", async (t) => {
    const server = await startProbed(t);
    const finish = await server.download();
    assert.equal((await server.control("graceful-stop")).status, 0);
    await until(() => isRefused(server));
    assert.equal(server.read("logs/httpd.pid"), "");
    assert.equal(await finish(), BIG_BYTES);
    assert.equal((await server.run.exited).status, 0);
  });
});

describe("signals", { concurrency: 3 }, () => {
  const endings = {
    TERM: (pid) => process.kill(pid, "SIGTERM"),
    "Ctrl-C": (pid) => process.kill(-pid, "SIGINT"),
    "a killed supervisor": (pid) => process.kill(pid, "SIGKILL"),
  };
  for (const [name, end] of Object.entries(endings)) {
    it(`leaves no process and loses no log line after ${name}`, async (t) => {
      const server = await startProbed(t, { config: `CustomLog "|$cat >>\${ROOT}/logs/access.log" %U` });
      const finish = await server.download();
      const family = childrenOf(server.pid);
      assert.equal(family.length, 2);
      end(server.pid);
      await allGone([server.pid, ...family]);
      await assert.rejects(finish());
      assert.equal(server.read("logs/access.log"), "/big\n");
    });
  }

  it("cuts a download on HUP, and goes on serving", async (t) => {
    const server = await startProbed(t);
    const child = await server.childPid();
    const finish = await server.download();
    await server.restart("SIGHUP");
    await allGone([child]);
    await assert.rejects(finish());
    assert.equal(await server.status("/a.txt"), 200);
  });

  it("waits no longer than GracefulShutdownTimeout after WINCH", async (t) => {
    const server = await startProbed(t, { config: "GracefulShutdownTimeout 1" });
    const finish = await server.download();
    server.run.child.kill("SIGWINCH");
    assert.equal((await server.run.exited).status, 0);
    await assert.rejects(finish());
    assert.match(server.read("logs/error.log"), /shutting down gracefully/);
  });

  const lacksScript = spawnSync("script", ["-V"]).status !== 0 && "needs script";
  it("outlasts resizes of its terminal, but not -k graceful-stop", { skip: lacksScript }, async (t) => {
    const server = unstarted(t);
    const env = { ...process.env, SHELL: "/bin/sh", NODE: process.execPath, PINION, CONF: server.path("httpd.conf") };
    const child = spawn("script", ["-qec", 'exec "$NODE" "$PINION" -f "$CONF" -DFOREGROUND', "/dev/null"], { env });
    let output = "";
    child.stdout.on("data", (text) => {
      output += text;
    });
    const exited = once(child, "close");
    server.port = Number((await until(() => /:(\d+)\//.exec(output)))[1]);
    const pid = Number(server.read("logs/httpd.pid"));
    // There and back within one call, so that the size is the same by the time that the server looks.
    const terminal = fs.readlinkSync(`/proc/${pid}/fd/0`);
    for (const columns of ["90", "100"]) spawnSync("stty", ["-F", terminal, "cols", "70", "cols", columns]);
    await server.logged(/taken for a resize/);
    assert.equal(await server.status("/a.txt"), 200);
    await server.control("graceful-stop");
    assert.deepEqual(await exited, [0, null]);
    assert.ok(!isAlive(pid));
  });
});

describe("User and Group", { skip: process.getuid() !== 0 && "needs root", concurrency: 2 }, () => {
  const config = "User #65534\nGroup #65534\nCustomLog logs/access.log %U";

  it("serves as that user, into logs that only root can open", async (t) => {
    const server = await startProbed(t, { config, files: { "htdocs/secret": "s" } });
    fs.chmodSync(server.path("htdocs/secret"), 0o600);
    const status = readProc(await server.childPid(), "status");
    assert.match(status, /^Uid:(\t65534){4}\nGid:(\t65534){4}$/m);
    assert.match(status, /^Groups:\t65534 ?$/m);
    assert.equal(await server.status("/secret"), 403);
    await server.logged(/secret/, "logs/access.log");
  });

  it("refuses a user that does not exist", async (t) => {
    const { status, stderr } = await unstarted(t, { config: "User no-such-user" }).control("start");
    assert.equal(status, 1);
    assert.match(stderr, /no-such-user/);
  });

  async function startFromPrivateFolder(t, server) {
    t.after(() => server.stop());
    const project = path.resolve(PINION, "../../../..");
    fs.mkdirSync(server.path("private"), { mode: 0o700 });
    for (const name of ["dist/src/cli", "dist/src/pack", "dist/native", "dist/pinion.pack", "package.json"])
      fs.cpSync(path.join(project, name), server.path(`private/${name}`), { recursive: true });
    const args = [server.path("private/dist/src/cli/main.js"), "-f", server.path("httpd.conf"), "-DFOREGROUND"];
    const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
    server.run = { child, stdout: "", exited: once(child, "close") };
    child.stdout.on("data", (text) => {
      server.run.stdout += text;
    });
    [server.port] = await announcedPorts(server.run);
    return server;
  }

  it("replaces a thread, and loads a library, when that user cannot read Pinion's own files", async (t) => {
    const files = {
      "htdocs/jp/.htaccess": "CharsetSourceEnc UTF-8\nCharsetDefault Shift_JIS\nForceType text/plain",
      "htdocs/jp/a.txt": "あ",
    };
    const overrides =
      "LoadModule charset_lite_module mod_charset_lite.so\n<Directory />\nAllowOverride All\n</Directory>";
    const server = await startFromPrivateFolder(t, new ProbedServer({ config: `${config}\n${overrides}`, files }));
    const first = await server.childPid();
    fs.rmSync(server.path("private/dist"), { recursive: true });
    assert.equal(await server.status("/a.txt?exit"), 500);
    assert.equal((await server.get("/jp/a.txt")).body.toString("hex"), "82a0");
    assert.equal(await server.childPid(), first);
  });

  it("replaces the child when a thread dies and that user cannot read a user's module", async (t) => {
    const server = new ProbedServer({ config });
    fs.chmodSync(server.path("probe.mjs"), 0o600);
    await startFromPrivateFolder(t, server);
    const first = await server.childPid();
    assert.equal(await server.status("/a.txt?exit"), 500);
    await allGone([first]);
    assert.equal(await server.status("/a.txt"), 200);
  });
});
