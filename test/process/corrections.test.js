import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { mpm } from "#src/config/core/mpm.js";
import { resolveTuning } from "#src/config/core/tuning.js";
import { pinion } from "../support/command.js";
import { ProbedServer, startProbed } from "./support.js";

const CORES = 4;

function resolve(written, isPrefork = false) {
  const warnings = [];
  const tuning = resolveTuning({ ...mpm.defaults, ...written }, isPrefork, CORES, (text) => warnings.push(text));
  return { tuning, warnings };
}

describe("inconsistent tuning", () => {
  const cases = [
    [{ threadsPerChild: 100, threadLimit: 64 }, { threadsPerChild: 64 }, /exceeds ThreadLimit of 64/],
    [{ threadsPerChild: 0 }, { threadsPerChild: 1 }, /increasing to 1$/],
    [{ maxRequestWorkers: 10 }, { maxChildren: 1 }, /less than ThreadsPerChild.*increasing to 25/],
    [{ maxRequestWorkers: 60 }, { maxChildren: 2 }, /not a multiple.*decreasing to 50/],
    [{ maxRequestWorkers: 500, serverLimit: 3 }, { maxChildren: 3 }, /ServerLimit is 3; decreasing to 75/],
    [{ startServers: 9, serverLimit: 2 }, { startServers: 2 }, /StartServers of 9/],
    [{ minSpareThreads: 50, maxSpareThreads: 10 }, { maxSpareThreads: 74 }, /less than MinSpareThreads/],
    [{ threadStackBytes: 65536 }, { threadStackBytes: 524288 }, /too small/],
  ];
  for (const [written, expected, warning] of cases) {
    it(`corrects ${JSON.stringify(written)} with one warning`, () => {
      const { tuning, warnings } = resolve(written);
      assert.deepEqual(tuning, { ...tuning, ...expected });
      assert.equal(warnings.length, 1);
      assert.match(warnings[0], warning);
    });
  }

  it("corrects prefork's ServerLimit 0", () => {
    const { tuning, warnings } = resolve({ serverLimit: 0 }, true);
    assert.deepEqual([tuning.maxChildren, tuning.threadsPerChild, warnings.length], [1, 1, 1]);
  });

  it("starts one child of one for each core, and no warning, when nothing is set", () => {
    const { tuning, warnings } = resolve({});
    assert.deepEqual([tuning.startServers, tuning.childLimit, warnings], [1, CORES, []]);
  });

  it("warns on standard error and in the log, and runs with the corrected value", async (t) => {
    const server = await startProbed(t, { tuning: "ThreadLimit 4\nThreadsPerChild 9\nMaxClients 4" });
    await server.logged(/ThreadsPerChild of 9 exceeds ThreadLimit of 4/);
    assert.match(server.run.stderr, /ThreadsPerChild of 9/);
    const { threadsPerChild, maxChildren } = await server.board();
    assert.deepEqual([threadsPerChild, maxChildren], [4, 1]);
  });

  it("refuses a value that is no number, by file and line", async (t) => {
    const server = new ProbedServer({ config: "AsyncRequestWorkerFactor lots" });
    t.after(() => server.remove());
    const { status, stderr } = await pinion(["-t", "-f", server.path("httpd.conf")]);
    assert.equal(status, 1);
    assert.match(stderr, /httpd\.conf:\d+.*"lots" is not a number/);
  });
});

describe("configurations for other MPMs", { concurrency: 2 }, () => {
  const tunings = {
    worker: "StartServers 2\nMinSpareThreads 25\nMaxSpareThreads 75\nThreadLimit 64\nThreadsPerChild 25",
    prefork: "StartServers 1\nMinSpareServers 5\nMaxSpareServers 10\nMaxConnectionsPerChild 0",
  };
  for (const [name, lines] of Object.entries(tunings)) {
    it(`gives ${name} its MaxRequestWorkers as slots`, async (t) => {
      const load = `LoadModule mpm_${name}_module modules/mod_mpm_${name}.so`;
      const tuning = `${load}\n<IfModule mpm_${name}_module>\n${lines}\nMaxRequestWorkers 150\n</IfModule>`;
      const server = await startProbed(t, { tuning });
      assert.equal(await server.status("/a.txt"), 200);
      const { maxChildren, threadsPerChild } = await server.board();
      const slots = maxChildren * threadsPerChild;
      assert.ok(slots <= 150 && slots > 150 - maxChildren, `${slots} slots`);
    });
  }
});
