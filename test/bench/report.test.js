import assert from "node:assert/strict";
import { test } from "node:test";
import { formatCores, formatReport } from "#bench/results/report.js";
import { summarize } from "#bench/results/summary.js";

const scenario = {
  name: "small",
  description: "a small file",
  generator: "wrk",
};

function sample(server, requests, rest = {}) {
  return { server, requests, seconds: 2, cpuSeconds: 2, p50Ms: 1, p99Ms: 2.5, errors: [], ...rest };
}

const report = (...samples) => formatReport(scenario, summarize(samples));

test("the report compares medians per CPU-second, and names the servers that waited for the load", () => {
  const pinion = [90000, 100000, 110000].map((requests) => sample("pinion", requests, { cpuSeconds: 1.6 }));
  const nginx = [100000, 102000, 98000].map((requests) => sample("nginx", requests));
  assert.equal(
    report(...pinion, ...nginx),
    `small: a small file
  server        req/s    req/CPU-s  vs nginx  core busy  p50 ms  p99 ms  PSS MiB  errors
  pinion  50,000 ±10%  62,500 ±10%     1.25×        80%    1.00    2.50        -       0
  nginx   50,000  ±2%  50,000  ±2%     1.00×       100%    1.00    2.50        -       0
  Pinion reaches 1.25× nginx, the fastest peer here.
  Server core not saturated for pinion: wrk (or other work) was the limit on req/s.`,
  );
});

test("a near miss is not rounded up to a draw", () => {
  assert.match(report(sample("pinion", 9999), sample("nginx", 10000)), /reaches 0\.99×/);
});

test("Pinion is compared with the fastest peer, and with its control", () => {
  const samples = [sample("pinion", 300), sample("nginx", 400), sample("h2o", 600), sample("control", 1000)];
  const text = formatReport({ ...scenario, control: { description: "an easier site" } }, summarize(samples));
  assert.match(text, /reaches 0\.50× h2o.*\n.*an easier site; it keeps 0\.30× of that/);
});

test("a slower peer's errors leave the comparison with the fastest", () => {
  const failing = sample("httpd", 10, { errors: [{ kind: "socket read", count: 2 }] });
  assert.match(report(sample("pinion", 200), sample("nginx", 100), failing), /reaches 2\.00× nginx/);
});

test("nothing is compared when no peer ran", () => {
  assert.doesNotMatch(report(sample("pinion", 100)), /×/);
});

test("errors in a minority of rounds are totalled, shown, and void the comparison", () => {
  const bad = sample("pinion", 200, { errors: [{ kind: "socket read", count: 2 }] });
  const good = sample("pinion", 200);
  const text = report(good, bad, good, bad, good, sample("nginx", 100));
  assert.match(text, /ERRORS from pinion: socket read 4\./);
  assert.doesNotMatch(text, /reaches/);
});

test("sharing one core is said", () => {
  assert.equal(formatCores({ server: 1, load: 0 }), "Server on core 1, load on core 0.");
  assert.match(formatCores({ server: 3, load: 3 }), /^Only one core/);
});
