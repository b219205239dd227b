import assert from "node:assert/strict";
import { test } from "node:test";
import { parseH2loadOutput } from "#bench/load/h2load.js";

const output = (protocol, failed) => `Application protocol: ${protocol}

finished in 2.01s, 50.00 req/s, 1.02MB/s
requests: ${100 + failed} total, 200 started, ${100 + failed} done, 100 succeeded, ${failed} failed, 0 errored, 0 timeout
`;
const log = Array.from({ length: 100 }, (_, index) => `1700000000000000\t200\t${(100 - index) * 1000}\n`).join("");

test("counts come from the summary, and percentiles from the log's whole lines", () => {
  const expected = { requests: 100, seconds: 2, p50Ms: 50, p99Ms: 99, errors: [] };
  assert.deepEqual(parseH2loadOutput(output("h2", 0), `${log}1700000000000000\t200\t1`), expected);
});

test("failed requests are errors", () => {
  assert.deepEqual(parseH2loadOutput(output("h2", 7), log).errors, [{ kind: "failed request", count: 7 }]);
});

test("a fallback to HTTP/1.1, or a missing summary, is refused", () => {
  assert.throws(() => parseH2loadOutput(output("http/1.1", 0), log), /did not get HTTP\/2/);
  assert.throws(() => parseH2loadOutput("Application protocol: h2\n", log), /printed no request count/);
});
