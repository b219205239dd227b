import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { formatHtml } from "#bench/results/html.js";
import { formatJson, parseRun } from "#bench/results/run.js";
import { cpuSecondsBetween } from "#bench/system/cpu-meter.js";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const fixture = pathOf("fixtures/version-1.json");
const text = readFileSync(fixture, "utf8");

test("pinion bench --from shows a version 1 file", () => {
  const output = execFileSync(process.execPath, [pathOf("../../dist/src/cli/main.js"), "bench", "--from", fixture]);
  assert.match(String(output), /reaches 1\.50× nginx.*reaches 0\.90× nginx/s);
  assert.doesNotMatch(String(output), /target|missed/i);
});

test("a run is saved as it was read", () => {
  assert.deepEqual(JSON.parse(formatJson(parseRun(text, "f"))), JSON.parse(text));
});

test("a newer, foreign or damaged file is refused with the cause", () => {
  assert.throws(() => parseRun(text.replace('"version": 1', '"version": 2'), "f"), /version 2.*upgrade Pinion/);
  assert.throws(() => parseRun("null", "f"), /not written by pinion bench/);
  assert.throws(() => parseRun("{", "f"), /not JSON/);
  assert.throws(() => parseRun(text.replace("1500", '"x"'), "f"), /samples\[0\]\.requests should be a number/);
});

test("the report charts each ratio, and keeps names as text", () => {
  const html = formatHtml(parseRun(text, "f"));
  assert.match(html, />1\.50×<.*>0\.90×</s);
  assert.doesNotMatch(html, /<small>|<b>/);
});

test("CPU time is exact, unless a thread took its share away by ending", () => {
  const reading = (ticks, threads) => ({ ticks, processes: 1, nanoseconds: new Map(Object.entries(threads)) });
  const before = reading(10, { 1: 1e8 });
  assert.equal(cpuSecondsBetween(before, reading(12, { 1: 1.15e8 })), 0.015);
  assert.equal(cpuSecondsBetween(before, reading(60, { 1: 1.15e8 })), 0.5);
  assert.equal(cpuSecondsBetween(before, reading(12, { 2: 1e6 })), 0.02);
});
