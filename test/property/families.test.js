import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import fc from "fast-check";
import { cacheHits, startRawBackend } from "../proxy/errands-support.js";
import { startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { assertAgree } from "./agree.js";
import { CLIENTS, runs } from "./generators.js";

const HOSTS = 24;
const backend = await startRawBackend();
const UP = backend.url;

const section = (opening, ...lines) => [`<${opening}>`, ...lines, `</${opening.split(" ")[0]}>`].join("\n");
const mark = (name) => `RequestHeader set X-${name} 1`;
const rewrite = (...lines) => ["RewriteEngine On", ...lines].join("\n");

/** None of these tells the paths below /app/items/ apart. */
const SHARING = [
  section("Location /app/admin", "Require all denied"),
  section("Location /app/items", "Require ip 127.0.0.1", mark("Items")),
  section("Location /app/a/", mark("A")),
  section("Location /app/a/*/b", mark("Wild")),
  section("LocationMatch \\.(png|php)$", mark("Extension")),
  section("LocationMatch ^/app/[a-z]+/[0-9]+$", mark("Numbered")),
  section("LocationMatch ^/app/a/(?<part>[^/]+)", "RequestHeader set X-Part %{MATCH_PART}e"),
  section("LocationMatch ^/app/b/(a|b/?)+$", mark("Slow")),
  section("LocationMatch (?i)^/APP/(?!items)", mark("Other")),
  section("Location /app/b", rewrite("RewriteRule secret - [F]")),
  section("Location /app/a", "Redirect /app/a/b /moved"),
  section("Proxy *", mark("Any")),
  section(`Proxy ${UP}/admin`, "Require ip 127.0.0.2"),
  section("ProxyMatch /secret$", "Require all denied"),
  section('If "%{REQUEST_URI} =~ m#/b/#"', mark("If")),
  section(`If "%{REQUEST_URI} == '/app/a'"`, mark("Equal")),
  "ProxyPass /app/static !",
  `ProxyPass /app/a ${UP}/first`,
  `ProxyPass /app/b ${UP}`,
  `ProxyPass /app/admin/ ${UP}/a%20b/ nocanon`,
  `ProxyPass /app/items/ ${UP}/raw/ nocanon`,
  `ProxyPassMatch ^/app/(.*\\.php)$ ${UP}/php/$1`,
  `ProxyPassMatch ^/app/b/([^/]+)/(.*) ${UP}/$2/$1`,
  `ProxyPassMatch \\.png$ ${UP}`,
  "Alias /app/static ${ROOT}/htdocs\nRedirect /b /moved",
  "SetEnvIf Request_URI \\.png$ no-proxy",
  "SetEnvIf Request_URI ^/app/a/(.*) REST=$1\nRequestHeader set X-Rest %{REST}e env=REST",
  "AllowEncodedSlashes NoDecode",
  "MergeSlashes Off",
  rewrite("RewriteRule /\\.git - [F]"),
  rewrite("RewriteRule !^/app/(a|items) - [G]"),
  rewrite("RewriteRule ^/app/b/(.*) /app/a/$1 [PT]"),
  rewrite("RewriteCond %{REQUEST_URI} !^/app/items", "RewriteRule secret$ /moved [R,L]"),
  rewrite("RewriteCond %{REQUEST_URI} =/app/b", "RewriteRule ^ - [F]"),
  rewrite("RewriteCond %{HTTPS} on", "RewriteRule ^(.*)$ https://localhost$1 [R,L]"),
  rewrite(`RewriteRule ^/app/(.*) ${UP}/rewritten/$1 [P]`),
  rewrite(`RewriteRule ^/app/b(.*)$ ${UP}$1 [P]`),
  rewrite(`RewriteRule ^/app/a/(.*) ${UP}/q?rest=$1 [P]`),
  rewrite("RewriteCond %{REQUEST_URI} ^/app/[ai]", `RewriteRule ^ ${UP}%{REQUEST_URI} [P]`),
];
/** These read every path. */
const READING = ['RequestHeader set X-Uri "expr=%{REQUEST_URI}"', rewrite("RequestHeader set X-Url %{SCRIPT_URL}e")];

const oneOf = (list) => fc.noBias(fc.constantFrom(...list));
const someOf = (list, most) => fc.noBias(fc.shuffledSubarray(list, { maxLength: most }));
const STARTS = ["/app/", "/app/", "/app/a", "/app/a/", "/app/b", "/app/b/", "/app/admin", "/app/items/", "/"];
/** "#" stands for a number that no other path has. */
const PLAIN = ["#", "#", "x#", "/#", "#/b", "#/b/", "#.png", "#.php", "#/secret", "/.git#", "#;a=b", "static/#", ""];
const ODD = [
  "#/../admin",
  "%61dmin/#",
  "#/%2e%2e/admin",
  "/admin/#",
  "#/./b",
  "#%2fb",
  "#.p%68p",
  "#%20",
  "#%3f",
  "#|",
];
const scenarios = fc.record({
  host: fc.noBias(fc.nat(HOSTS - 1)),
  start: oneOf(STARTS),
  ends: fc.array(oneOf([...PLAIN, ...PLAIN, ...ODD]), { minLength: 8, maxLength: 8 }),
  localAddress: oneOf(CLIENTS),
});

let serial = 0;

async function dealingsOf(server, host, target, localAddress) {
  const { status, headers, text } = await server.request(target, { localAddress, headers: { Host: `host${host}:80` } });
  const asked = backend.asked.splice(0).map(({ head }) => head.toLowerCase().split("\r\n").sort());
  return { status, location: headers.location, firstLine: text.split("\r\n")[0], asked };
}

const logOf = (server) => fs.readFileSync(server.path("logs/access.log"), "latin1").replaceAll(server.root, "");

const configOf = (flag, hosts) =>
  [
    `PlanCache ${flag}`,
    'CustomLog logs/access.log "%>s %U %f %r" "expr=%{REQUEST_URI} != \'/status\'"',
    section("VirtualHost *", section("Location /status", "SetHandler server-status")),
    ...hosts,
  ].join("\n");

const hostOf = (lines, i) => section("VirtualHost *", `ServerName host${i}`, ...lines, `ProxyPass /app/ ${UP}/`);

describe("a proxy whose paths never repeat", () => {
  it("answers, asks and logs the same with PlanCache On and Off", async (t) => {
    const bodies = fc.sample(fc.tuple(someOf(SHARING, 10), someOf(READING, 1)), runs(HOSTS));
    const hosts = bodies.map(([sharing, reading], i) => hostOf(i % 4 ? sharing : [...reading, ...sharing], i));
    const [on, off] = await Promise.all(
      ["On", "Off"].map((flag) => startServer(t, { keepsAlive: true, config: configOf(flag, hosts) })),
    );
    let asked = 0;
    const property = fc.asyncProperty(scenarios, async ({ host, start, ends, localAddress }) => {
      for (const end of ends) {
        const target = `${start}${end.replace("#", ++serial)}${serial % 3 ? "" : "?q"}`;
        const cached = await dealingsOf(on, host, target, localAddress);
        const oracle = await dealingsOf(off, host, target, localAddress);
        assertAgree(cached, oracle, () => `${JSON.stringify({ target, cached, oracle })}\n${hosts[host]}`);
        asked++;
      }
    });
    await fc.assert(property, { ...runs(100), endOnFailure: true });
    const hits = await cacheHits(on);
    assert.ok(hits > asked / 8, `${hits} hits in ${asked} requests`);
    await until(() => [on, off].every((server) => logOf(server).split("\n").length > asked), "the logs");
    assert.deepEqual(logOf(on).split("\n").sort(), logOf(off).split("\n").sort());
  });

  it("needs no worker behind any rule that treats them alike, unless there are very many", async (t) => {
    const many = Array.from({ length: 200 }, (_, i) => section(`Location /app/items/n${i}`, mark("Many")));
    const bodies = [...SHARING.map((rule) => [rule]), SHARING, many];
    const server = await startServer(t, { keepsAlive: true, config: configOf("On", bodies.map(hostOf)) });
    for (const [host, body] of bodies.entries()) {
      const ask = async () => {
        const name = `${++serial}`;
        const { firstLine } = await dealingsOf(server, host, `/app/items/${name}`);
        assert.match(firstLine, new RegExp(`^GET \\S*/${name} HTTP`), body[0]);
      };
      await ask();
      const before = await cacheHits(server);
      await ask();
      assert.equal((await cacheHits(server)) > before, body !== many, body.join("\n"));
    }
  });
});
