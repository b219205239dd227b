import assert from "node:assert/strict";
import { test } from "node:test";
import { estimate, median } from "#bench/results/statistics.js";

test("the median is the middle value by number, or the mean of the middle two", () => {
  assert.equal(median([100, 9, 20]), 20);
  assert.equal(median([100, 9, 20, 10]), 15);
  assert.throws(() => median([]), RangeError);
});

test("the spread is half the range over the median", () => {
  assert.deepEqual(estimate([90, 130, 100]), { median: 100, spread: 0.2 });
});

test("one value claims no spread", () => {
  assert.deepEqual(estimate([7]), { median: 7, spread: undefined });
});
