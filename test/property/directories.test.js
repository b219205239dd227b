import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import { after, before, describe, it } from "node:test";
import fc from "fast-check";
import { cacheHits } from "../proxy/errands-support.js";
import { sharedServer } from "../support/server.js";
import { FILE_TIME, Site } from "../support/site.js";
import { until } from "../support/wait.js";
import { assertAgree } from "./agree.js";
import { CLIENTS, runs } from "./generators.js";

const HOSTS = 24;
/** After this many misses in a directory, its names share plans. */
const MANY_MISSES = 33;

const section = (opening, ...lines) => [`<${opening}>`, ...lines, `</${opening.split(" ")[0]}>`].join("\n");
const inSite = (...lines) => section("Directory ${SITE}", ...lines);

/** None of these tells the files /d/n*.png apart. */
const SHARING = [
  section("FilesMatch ^\\.ht", "Require all denied"),
  section("FilesMatch 7\\.txt$", "Require ip 127.0.0.2"),
  section("Files fixed.png", "Header set X-Fixed 1"),
  section("Files secret*", "Require all denied"),
  section("Files *.txt", "Header set X-Wild 1"),
  section("Location /d/secret", "Require all denied"),
  section("LocationMatch \\.txt$", "Header set X-Text 1"),
  section("DirectoryMatch /d/secret", "Header always set X-Secret 1"),
  section("Directory ${SITE}/d/fixed.png", "Header set X-Directory 1"),
  inSite("AllowOverride All"),
  inSite("Options -FollowSymLinks"),
  inSite("FallbackResource /d/fixed.png"),
  inSite("RewriteEngine On", "RewriteRule secret - [G]"),
  "AddOutputFilterByType DEFLATE text/plain",
  "AddLanguage de .de\nAddEncoding gzip .gz",
  "Alias /e/ ${SITE}/d/",
  "ErrorDocument 404 /d/fixed.png",
  "ExpiresActive On\nExpiresByType text/plain M60",
  "FileETag All",
  "FileETag None",
  "Header unset ETag",
  "MaxRanges none",
];
/** These read something that is particular to a file. */
const READING = [
  'Header set X-Name "expr=%{REQUEST_FILENAME}"',
  'Header set X-Tag "expr=%{resp:ETag}"',
  'Header set X-Size "expr=%{resp:Content-Length}"',
  'Header always set X-Rest "expr=%{PATH_INFO}"',
  "Header edit ETag ^. W/$0",
  'Header set ETag \\"same\\"',
  "Header always set Last-Modified never",
  "Header unset Last-Modified",
  "ExpiresActive On\nExpiresDefault M60",
  "FileETag Digest",
  "ContentDigest On",
  "SetOutputFilter DEFLATE",
  "LogLevel info",
  section("Files *1.png", "Require all denied"),
  inSite("Options +MultiViews"),
  inSite("RewriteEngine On", "RewriteCond %{REQUEST_FILENAME} !-s", "RewriteRule ^ - [G]"),
];
const HEADERS = [
  {},
  {},
  { Range: "bytes=1-3" },
  { Range: "bytes=900000-" },
  { "Accept-Encoding": "gzip" },
  { "If-Modified-Since": new Date((FILE_TIME + 1) * 1000).toUTCString() },
  { "If-Match": '"other"' },
];
/** "#" stands for a number that no other name has. */
const NAMES = ["n#.png", "n#.png", "n#.png", "n#.png", "n#.txt", "n#", "n#.de.png", ".ht#.png", "secret#.png"];
const STARTS = ["/d/", "/d/", "/d/", "/d/", "/e/", "/none/", "/d/fixed.png/"];

let serial = 0;

const CHANGES = {
  write: (site, name) => site.write(name, `${name} ${"x".repeat(++serial % 50)}`, FILE_TIME + (serial % 3)),
  empty: (site, name) => site.write(name, ""),
  large: (site, name) => site.write(name, name.repeat(3000)),
  remove: () => {},
  directory: (site, name) => site.write(`${name}/`),
  link: (site, name) => site.write(name, { link: "fixed.png" }),
  danglingLink: (site, name) => site.write(name, { link: "nowhere" }),
  unreadable(site, name) {
    site.write(name, name);
    fs.chmodSync(site.path(name), 0);
  },
  rename(site, name) {
    site.write("staged", `renamed to ${name}`);
    fs.renameSync(site.path("staged"), site.path(name));
  },
  accessFile(site, name) {
    site.write(name, name);
    site.write("htdocs/d/.htaccess", `Header always set X-Access ${++serial}`);
  },
};

const oneOf = (list) => fc.noBias(fc.constantFrom(...list));
const someOf = (list, most) => fc.noBias(fc.shuffledSubarray(list, { maxLength: most }));
const changes = oneOf([...Object.keys(CHANGES), ...Array(10).fill("write"), ...Array(4).fill("remove")]);
const steps = fc.record({
  name: oneOf([...NAMES, ...NAMES, "fixed.png"]),
  changes: fc.array(changes, { minLength: 1, maxLength: 2 }),
  headers: oneOf(HEADERS),
  method: oneOf(["GET", "GET", "GET", "GET", "GET", "HEAD"]),
});
const scenarios = fc.record({
  host: fc.noBias(fc.nat(HOSTS - 1)),
  start: oneOf(STARTS),
  localAddress: oneOf(CLIENTS),
  steps: fc.array(steps, { minLength: 10, maxLength: 10 }),
});

async function answerOf(server, host, path, { headers, ...options } = {}) {
  const response = await server.request(path, { ...options, headers: { Host: `host${host}:80`, ...headers } });
  const { date, ...fields } = response.headers;
  return { status: response.status, fields, body: response.body.toString("latin1") };
}

/** A pair of servers for the enclosing `describe`. */
function pairFor(bodies) {
  const site = new Site({ "htdocs/d/fixed.png": "fixed" });
  after(() => site.remove());
  const config = [
    `Define SITE ${site.path("htdocs")}`,
    'CustomLog logs/access.log "%>s %U %f %b %{ETag}o" "expr=%{REQUEST_URI} != \'/status\'"',
    section("VirtualHost *", section("Location /status", "SetHandler server-status")),
    ...bodies.map((lines, i) => section("VirtualHost *", `ServerName host${i}`, "DocumentRoot ${SITE}", ...lines)),
  ].join("\n");
  const servers = ["On", "Off"].map((flag) =>
    sharedServer({ keepsAlive: true, config: `PlanCache ${flag}\n${config}` }),
  );
  let asked = 0;
  async function compare(host, path, options) {
    const [on, off] = await Promise.all(servers.map((server) => answerOf(server, host, path, options)));
    assertAgree(
      on,
      off,
      () => `${JSON.stringify({ path, options, on, off }).slice(0, 2000)}\n${bodies[host].join("\n")}`,
    );
    asked++;
    return on;
  }
  before(async () => {
    for (const start of new Set(STARTS)) for (let i = 0; i < MANY_MISSES; i++) await compare(0, `${start}warm${i}`);
  });
  async function compareLogs() {
    const linesOf = (server) => server.read("logs/access.log").split("\n").sort();
    await until(() => servers.every((server) => linesOf(server).length > asked), "the logs");
    assert.deepEqual(...servers.map(linesOf));
  }
  return { site, compare, compareLogs, hits: () => cacheHits(servers[0]) };
}

/** Only on these can the listener read a file without waiting: ext4, XFS and Btrfs. */
const skip = ![0xef53, 0x58465342, 0x9123683e].includes(fs.statfsSync(os.tmpdir()).type) && "needs a local disk";

describe("a directory whose names never repeat", { skip }, () => {
  const samples = fc.sample(fc.tuple(someOf(SHARING, 8), oneOf(READING)), { ...runs(1), numRuns: HOSTS });
  const { site, compare, compareLogs, hits } = pairFor(
    samples.map(([sharing, reading], i) => (i % 3 ? sharing : [...sharing, reading])),
  );

  it("answers and logs the same with PlanCache On and Off, while its files change", async () => {
    const property = fc.asyncProperty(scenarios, async ({ host, start, localAddress, steps }) => {
      for (const { name: pattern, changes, ...options } of steps) {
        const name = pattern.replace("#", ++serial);
        for (const change of name === pattern ? ["write"] : changes) {
          site.remove(`htdocs/d/${name}`);
          CHANGES[change](site, `htdocs/d/${name}`);
          await compare(host, start + name, { ...options, localAddress });
        }
      }
    });
    await fc.assert(property, { ...runs(60), endOnFailure: true });
    assert.ok((await hits()) > 60, `${await hits()} hits`);
    await compareLogs();
  });
});

describe("a directory whose names never repeat, under one rule", { skip }, () => {
  const rules = ["", ...SHARING, ...READING];
  const { site, compare, compareLogs, hits } = pairFor(rules.map((rule) => [rule]));

  it("needs no worker behind any rule that treats them alike, and is right behind any other", async () => {
    for (const [host, rule] of rules.entries()) {
      const ask = () => {
        const name = `n${++serial}.png`;
        CHANGES.write(site, `htdocs/d/${name}`);
        return compare(host, `/d/${name}`);
      };
      await ask();
      const earlier = await hits();
      await ask();
      if (SHARING.includes(rule)) assert.equal((await hits()) - earlier, 1, rule);
    }
    await compareLogs();
  });

  it("knows a new name for missing by a listing, until a file takes that name", async () => {
    for (const start of ["/d/", "/none/"]) {
      await until(async () => {
        const earlier = await hits();
        assert.equal((await compare(0, `${start}n${++serial}.png`)).status, 404);
        return (await hits()) > earlier;
      }, "a hit");
      site.write(`htdocs${start}late.png`, "late");
      assert.equal((await compare(0, `${start}late.png`)).body, "late");
    }
  });

  it("gives a file that has just been written a weak tag", async () => {
    site.write("htdocs/d/old.png", "old");
    assert.match((await compare(0, "/d/old.png")).fields.etag, /^"/);
    site.write("htdocs/d/new.png", "new", Date.now() / 1000);
    assert.match((await compare(0, "/d/new.png")).fields.etag, /^W\//);
  });
});
