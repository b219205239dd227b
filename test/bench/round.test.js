import assert from "node:assert/strict";
import { test } from "node:test";
import { sumOf } from "#bench/round.js";

test("a server's turns add up to one sample, with the median turn's latencies and every error", () => {
  const timeout = { kind: "timeout", count: 1 };
  const turn = (requests, p99Ms, errors = []) => ({ requests, seconds: 2, cpuSeconds: 1.5, p50Ms: 1, p99Ms, errors });
  assert.deepEqual(sumOf([turn(10, 9), turn(20, 3, [timeout]), turn(30, 4, [timeout])]), {
    requests: 60,
    seconds: 6,
    cpuSeconds: 4.5,
    p50Ms: 1,
    p99Ms: 4,
    errors: [timeout, timeout],
  });
});
