import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runs } from "../property/generators.js";
import { runBatch, TARGETS } from "./batch.js";

const fuzz = (...args) =>
  spawnSync(process.execPath, [fileURLToPath(new URL("main.js", import.meta.url)), ...args], { encoding: "utf8" });

for (const target of TARGETS) {
  test(`${target} keeps its properties on generated inputs`, async () => {
    const { seed, numRuns: batches } = runs(1);
    for (let batch = 0; batch < batches; batch++) assert.ok((await runBatch(target, seed + batch)) > 0);
  });
}

test("the command runs the target and seed that it is given", () => {
  const { status, stdout } = fuzz("--only", "proxy-header", "--seed", "7", "--time", "0s");
  assert.deepEqual([status, stdout], [0, "First seed: 7\nproxy-header: 200 inputs, no fault\n"]);
});

test("a time without a unit is refused", () => {
  const { status, stderr } = fuzz("--time", "10");
  assert.equal(status, 2);
  assert.match(stderr, /--time takes a number and s, m or h/);
});
