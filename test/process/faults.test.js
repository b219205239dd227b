import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { until } from "../support/wait.js";
import { allGone, childrenOf, keptAlive, linesOf, startProbed } from "./support.js";

const lacks = ([program, ...args]) => spawnSync(program, [...args, "true"]).status !== 0 && `cannot run ${program}`;

describe("children and threads", { concurrency: 2 }, () => {
  it("replaces a killed child at once, and more slowly if they keep dying", async (t) => {
    const server = await startProbed(t);
    for (let deaths = 0; deaths < 8 && !/keep dying/.test(server.read("logs/error.log")); deaths++) {
      const pid = await server.childPid();
      process.kill(pid, "SIGKILL");
      await server.logged(new RegExp(`child pid ${pid} ended`));
    }
    assert.match(server.read("logs/error.log"), /\(signal SIGKILL\); it is replaced now.*replaced in 250 ms/s);
    assert.equal(await server.status("/a.txt"), 200);
  });

  it("lets a drained child exit although a thread is blocked in a system call", async (t) => {
    const server = await startProbed(t, { config: "WorkerTimeout 2" });
    spawnSync("mkfifo", [server.path("fifo")]);
    const child = await server.childPid();
    assert.equal(await server.status("/a.txt?block"), 500);
    await server.logged(/WorkerTimeout/);
    await server.restart();
    await allGone([child]);
  });

  const causes = {
    throw: /thrown by the probe/,
    crash: /uncaught in the probe/,
    exit: /exited/,
    hang: /WorkerTimeout/,
  };
  for (const [action, cause] of Object.entries(causes)) {
    it(`costs only its own request a 500 when a module does "${action}"`, async (t) => {
      const server = await startProbed(t, { config: action === "hang" ? "WorkerTimeout 2" : "" });
      const child = await server.childPid();
      const bystander = server.status("/a.txt?hold=1");
      await until(() => server.held.length === 1);
      assert.equal(await server.status(`/a.txt?${action}`), 500);
      server.write("release", "");
      assert.equal(await bystander, 200);
      assert.equal(await server.childPid(), child);
      await server.logged(cause);
    });
  }
});

describe("running out", { concurrency: 2 }, () => {
  const fewDescriptors = ["prlimit", "--nofile=128:128"];
  for (const transport of ["native", "portable"]) {
    it(`of descriptors sheds idle connections for new ones (${transport})`, {
      skip: lacks(fewDescriptors),
    }, async (t) => {
      const launchOptions = { wrapper: fewDescriptors };
      const server = await startProbed(t, { transport, launchOptions, config: "KeepAliveTimeout 60" });
      for (let n = 0; n < 150; n++) await keptAlive(server);
      await server.logged(/out of file descriptors.*ulimit -n/);
      assert.equal(await server.status("/a.txt?uncached"), 200);
    });
  }

  it("of descriptors in a burst makes clients wait, and fails none", { skip: lacks(fewDescriptors) }, async (t) => {
    const server = await startProbed(t, { launchOptions: { wrapper: fewDescriptors } });
    const statuses = await Promise.all(Array.from({ length: 200 }, (_, n) => server.status(`/a.txt?${n}`)));
    assert.deepEqual(statuses, Array(200).fill(200));
  });

  // The limit that is written is the new user namespace's own.
  const fewWatches = ["unshare", "-Ur", "sh", "-c", 'echo 1 >/proc/sys/user/max_inotify_watches && exec "$@"', "sh"];
  it("of inotify watches is reported, and answers stay fresh", { skip: lacks(fewWatches) }, async (t) => {
    const server = await startProbed(t, { launchOptions: { wrapper: fewWatches } });
    for (const text of ["one", "three", "eleven"]) {
      server.write("htdocs/a.txt", text);
      for (let n = 0; n < 3; n++) assert.equal((await server.get("/a.txt")).text, text);
    }
    await server.logged(/inotify gave ENOSPC.*max_user_watches/);
  });
});

describe("logs", { concurrency: 2 }, () => {
  /** Each request logs 200 kB. */
  const LONG_FORMAT = `"${"%{X-Pad}i".repeat(25)}"`;
  const pad = { "X-Pad": "x".repeat(8000) };

  it("reports a full disk once, and goes on serving", async (t) => {
    const server = await startProbed(t, { config: "CustomLog /dev/full %U" });
    for (let n = 0; n < 20; n++) assert.equal(await server.status("/a.txt"), 200);
    const log = await server.logged(/trouble with the log \/dev\/full: ENOSPC/);
    assert.equal(log.match(/ENOSPC/g).length, 1);
  });

  it("restarts a log program, which gets the lines written meanwhile", async (t) => {
    const server = await startProbed(t, { config: `CustomLog "|$exec cat >>\${ROOT}/logs/access.log" %U` });
    const child = await server.childPid();
    await server.logged(/a\.txt/, "logs/access.log");
    process.kill(
      childrenOf(server.pid).find((pid) => pid !== child),
      "SIGKILL",
    );
    await server.logged(/log program .* ended \(SIGKILL\)/);
    await server.get("/after");
    assert.equal(await server.logged(/after/, "logs/access.log"), "/a.txt\n/after\n");
  });

  it("drops and counts lines while a pipe is stalled, and accounts for each once it flows", async (t) => {
    const program = `until [ -e \${ROOT}/release ]; do sleep 0.1; done; exec cat >\${ROOT}/logs/access.log`;
    const server = await startProbed(t, { config: `CustomLog "|$${program}" ${LONG_FORMAT}` });
    for (let n = 0; n < 60; n++) assert.equal(await server.status("/a.txt", pad), 200);
    await server.logged(/lines are being dropped/);
    await server.board(({ totals }) => totals.requests === 60);
    server.write("release", "");
    const dropped = Number(/after (\d+) lines/.exec(await server.logged(/works again/))[1]);
    const lines = await until(() => {
      const written = linesOf(server.read("logs/access.log"));
      return written.length === 60 - dropped && written;
    });
    assert.ok(dropped > 0 && lines.every(({ length }) => length === 200_000));
  });

  it("ends a log program that never reads when the server stops", async (t) => {
    const server = await startProbed(t, { config: `CustomLog "|sleep 60" ${LONG_FORMAT}` });
    await server.get("/a.txt", pad);
    const family = childrenOf(server.pid);
    server.run.child.kill("SIGTERM");
    await allGone([server.pid, ...family]);
    assert.match(server.read("logs/error.log"), /sleep 60: its last lines could not be written/);
  });
});
