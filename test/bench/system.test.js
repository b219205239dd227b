import assert from "node:assert/strict";
import { test } from "node:test";
import { assignCores, parseCoreList } from "#bench/system/cores.js";
import { parseStat, treeTicks } from "#bench/system/cpu-time.js";
import { requirePrograms } from "#bench/system/programs.js";

test("server and load get different allowed cores where there are two", () => {
  assert.deepEqual(parseCoreList("2-4,10"), [2, 3, 4, 10]);
  assert.deepEqual(assignCores([2, 3, 4, 10]), { server: 10, load: 2 });
  assert.deepEqual(assignCores([5]), { server: 5, load: 5 });
});

test("a process's time is user and system, its own and its dead children's, whatever its name", () => {
  const line = "42 (a) b (c) S 7 42 42 0 -1 4194560 900 0 0 0 1000 200 30 4 20 0 11 0 555";
  assert.deepEqual(parseStat(line), { pid: 42, parentPid: 7, ticks: 1234 });
});

test("a tree's time takes in grandchildren, and neither parent nor sibling", () => {
  const processes = [
    { pid: 3, parentPid: 11, ticks: 100 },
    { pid: 5, parentPid: 1, ticks: 1000 },
    { pid: 10, parentPid: 5, ticks: 1 },
    { pid: 11, parentPid: 10, ticks: 10 },
    { pid: 12, parentPid: 5, ticks: 10000 },
  ];
  assert.equal(treeTicks(10, processes), 111);
});

test("missing programs are named with one command that installs them all", () => {
  const wrk = { name: "wrk", debianPackage: "wrk" };
  assert.throws(() => requirePrograms([wrk, wrk, { name: "nginx", debianPackage: "nginx-light" }], []), {
    message: "cannot find wrk, nginx; run: sudo apt install wrk nginx-light",
  });
});
