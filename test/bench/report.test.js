import assert from "node:assert/strict";
import { test } from "node:test";
import { formatCores, formatReport } from "#bench/results/report.js";
import { summarize } from "#bench/results/summary.js";

const scenario = {
  name: "small",
  description: "a small file",
  generator: "wrk",
  target: { peer: "nginx", ratio: 1 },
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
  Target 1.00× nginx: met, at 1.25×.
  Server core not saturated for pinion: wrk (or other work) was the limit on req/s.`,
  );
});

test("a near miss is not rounded up to the target", () => {
  assert.match(report(sample("pinion", 9999), sample("nginx", 10000)), /MISSED, at 0\.99×/);
});

test("a target is judged against the peer that it names", () => {
  const summaries = summarize([sample("pinion", 300), sample("nginx", 600), sample("httpd", 100)]);
  const text = formatReport({ ...scenario, target: { peer: "httpd", ratio: 2 } }, summaries);
  assert.match(text, /Target 2\.00× httpd: met, at 3\.00×/);
});

test("a target is not judged when its peer did not run", () => {
  assert.match(report(sample("pinion", 100)), /not judged without both pinion and nginx/);
});

test("errors in a minority of rounds are totalled, shown, and void the verdict", () => {
  const bad = sample("pinion", 200, { errors: [{ kind: "socket read", count: 2 }] });
  const good = sample("pinion", 200);
  const text = report(good, bad, good, bad, good, sample("nginx", 100));
  assert.match(text, /ERRORS from pinion: socket read 4\./);
  assert.match(text, /not judged, because of errors/);
});

test("a worse p99 misses a target that forbids it", () => {
  const summaries = summarize([sample("pinion", 200, { p99Ms: 3 }), sample("nginx", 100)]);
  const text = formatReport({ ...scenario, target: { ...scenario.target, p99NoWorse: true } }, summaries);
  assert.match(text, /MISSED, at 2\.00× with a p99 of 3\.00 ms against 2\.50/);
});

test("sharing one core is said", () => {
  assert.equal(formatCores({ server: 1, load: 0 }), "Server on core 1, load on core 0.");
  assert.match(formatCores({ server: 3, load: 3 }), /^Only one core/);
});
