import assert from "node:assert/strict";
import { test } from "node:test";
import { parseOptions } from "#bench/options.js";

const names = (list) => list.map(({ name }) => name);

test("all servers run by default", () => {
  assert.deepEqual(names(parseOptions([]).servers), ["pinion", "nginx", "httpd", "lighttpd", "h2o"]);
});

test("the three plain scenarios run by default, and all on request", () => {
  assert.deepEqual(names(parseOptions([]).scenarios), ["1k", "16k", "1m"]);
  assert.deepEqual(names(parseOptions(["--scenario", "all"]).scenarios), [
    "1k",
    "16k",
    "1m",
    "site",
    "10k",
    "304",
    "pipelined",
    "close",
    "100k",
    "htaccess",
    "misses",
    "uncached",
    "tail",
    "missing",
    "light",
    "https",
    "https-1m",
    "https-close",
    "h2",
    "h2-1k",
    "h2-64k",
    "h2-site",
    "proxy",
    "proxy-misses",
    "proxy-post",
    "proxy-balancer",
    "proxy-tls",
    "proxy-cache",
    "php",
  ]);
});

test("lists keep their order, add up, and drop repeats", () => {
  const options = parseOptions("--scenario 1m,1k,1m --server httpd --server nginx --rounds 5 --seconds=1".split(" "));
  assert.deepEqual(names(options.scenarios), ["1m", "1k"]);
  assert.deepEqual(names(options.servers), ["httpd", "nginx"]);
  assert.deepEqual([options.rounds, options.seconds], [5, 1]);
});

for (const [line, message] of [
  ["--scenario 2k", /unknown scenario "2k"; choose from 1k, 16k/],
  ["--server nginx,", /unknown server ""/],
  ["--rounds 0", /--rounds takes a whole number from 1 to 100, not "0"/],
  ["--rounds 101", /from 1 to 100/],
  ["--seconds 1.5", /--seconds takes a whole number/],
  ["--warm-up 601", /--warm-up takes a whole number from 0 to 600/],
  ["--endurance --warm-up 0", /--warm-up does not apply/],
  ["--seconds", /--seconds/],
  ["--fast", /--fast/],
  ["1k", /1k/],
]) {
  test(`"${line}" is refused with a reason`, () => {
    assert.throws(() => parseOptions(line.split(" ")), { name: "UsageError", message });
  });
}
