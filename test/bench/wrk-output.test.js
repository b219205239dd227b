import assert from "node:assert/strict";
import { test } from "node:test";
import { parseWrkOutput } from "#bench/load/wrk-output.js";

function output({ p50 = "812.00us", p99 = "2.50ms", requests = 200000, rate = "50000.00", errors = "" } = {}) {
  return `Running 4s test @ http://127.0.0.1:40000/1k.bin
  1 threads and 100 connections
  Thread Stats   Avg      Stdev     Max   +/- Stdev
    Latency     0.90ms  310.00us   9.12ms   99.50%
    Req/Sec    50.25k     4.10k   58.00k    72.50%
  Latency Distribution
     50%  ${p50}
     75%    1.01ms
     90%    1.20ms
     99%  ${p99}
  ${requests} requests in 4.00s, 242.04MB read
${errors}Requests/sec:  ${rate}
Transfer/sec:     60.51MB
`;
}

test("a clean run gives its count, duration and percentiles", () => {
  assert.deepEqual(parseWrkOutput(output()), { requests: 200000, seconds: 4, p50Ms: 0.812, p99Ms: 2.5, errors: [] });
});

test("latencies in seconds and minutes become milliseconds", () => {
  const { p50Ms, p99Ms } = parseWrkOutput(output({ p50: "1.25s ", p99: "1.50m " }));
  assert.deepEqual([p50Ms, p99Ms], [1250, 90000]);
});

test("every kind of error that occurred is counted", () => {
  const errors = "  Socket errors: connect 1, read 0, write 3, timeout 4\n  Non-2xx or 3xx responses: 56\n";
  assert.deepEqual(parseWrkOutput(output({ errors })).errors, [
    { kind: "socket connect", count: 1 },
    { kind: "socket write", count: 3 },
    { kind: "socket timeout", count: 4 },
    { kind: "status not 2xx or 3xx", count: 56 },
  ]);
});

test("a run without an answer gives zeros", () => {
  const { requests, seconds } = parseWrkOutput(output({ requests: 0, rate: "0.00" }));
  assert.deepEqual([requests, seconds], [0, 0]);
});

test("output that is not understood is an error, and is quoted", () => {
  assert.throws(() => parseWrkOutput("unable to connect"), /no request count:\nunable to connect/);
  assert.throws(() => parseWrkOutput(output({ p99: "3.00ns" })), /unknown unit: 3.00ns/);
});
