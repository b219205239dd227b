import assert from "node:assert/strict";
import { it } from "node:test";
import { orderOf } from "../../dist/bench/results/statistics.js";
import { candidatesFor, nameOf } from "../../dist/bench/tune/candidates.js";
import { recommend, schedule, verdictOf } from "../../dist/bench/tune/decide.js";
import { parseTuneOptions } from "../../dist/bench/tune/options.js";
import { report } from "../../dist/bench/tune/report.js";
import { parsePaths } from "../../dist/bench/tune/requests.js";

const entry = (rates, rest = {}) => ({
  lines: ["WorkerThreads 4"],
  samples: rates.map((perSecond) => ({ perSecond, p99Ms: 1, errors: 0, peakBytes: 1, generatorLoad: 0.5, ...rest })),
});
const base = { ...entry([990, 1000, 1010]), lines: [] };

for (const [verdict, other] of [
  ["faster", entry([1200, 1210, 1220])],
  ["slower", entry([800, 810, 820])],
  ["within the noise", entry([1030, 1031, 1032])],
  ["within the noise", entry([950, 1300, 1400])],
  ["too few rounds", entry([2000, 2000])],
  ["had errors", entry([2000, 2000, 2000], { errors: 1 })],
  ["faster, but p99 is worse", entry([2000, 2000, 2000], { p99Ms: 9 })],
]) {
  it(`calls ${other.samples.map(({ perSecond }) => perSecond)} "${verdict}"`, () => {
    assert.equal(verdictOf(other, base), verdict);
    assert.match(report(base, [other]), verdict === "faster" ? /^ {4}WorkerThreads 4$/m : /No change is recommended/);
  });
}

it("recommends the best of several gains", () => {
  const best = entry([1500, 1500, 1500]);
  assert.equal(recommend(base, [entry([1200, 1200, 1200]), best]), best);
});

it("says when the generator was the limit", () => {
  assert.match(report(base, [entry([1, 1, 1], { generatorLoad: 0.97 })]), /generator was the limit.*WorkerThreads 4/);
  assert.doesNotMatch(report(base, [entry([1, 1, 1])]), /generator was the limit/);
});

it("plans at least three rounds within the time, or nothing", () => {
  assert.equal(schedule(17, 8, 1), undefined);
  for (let seconds = 18; seconds < 2000; seconds += 7) {
    const { entries, rounds, loadSeconds } = schedule(seconds, 8, 1);
    assert.ok(rounds >= 3 && entries * rounds * (1 + 2 * loadSeconds) <= seconds);
  }
});

it("starts each round with another configuration", () => {
  assert.deepEqual(orderOf([1, 2, 3], 4), [2, 3, 1]);
});

it("tries a larger cache only where the URLs fill it", () => {
  const tuning = {
    startServers: 2,
    maxChildren: 2,
    childLimit: 2,
    threadsPerChild: 25,
    workerThreads: 2,
    maxSpareThreads: 50,
  };
  const cache = { isEnabled: true, maxEntries: 10, maxBytes: 2 ** 26, maxDescriptors: 100 };
  const names = candidatesFor({ tuning, cache }, Array(30).fill({ heldBytes: 10 }), 2).map(nameOf);
  assert.deepEqual(
    names.filter((name) => name.includes("Cache")),
    ["PlanCacheEntries 60"],
  );
});

it("takes paths and logged GET requests, and nothing else", () => {
  const text = '/a\r\n# note\n::1 - - [x] "GET /b?c HTTP/1.1" 200 1\n::1 - - [x] "POST /d HTTP/1.1" 200 1\n/a';
  assert.deepEqual(parsePaths(text), ["/a", "/b?c", "/a"]);
});

it("names a bad budget", () => {
  assert.throws(() => parseTuneOptions(["--time", "soon"]), /--time takes/);
  assert.throws(() => parseTuneOptions(["--memory", "12"]), /--memory takes/);
});
