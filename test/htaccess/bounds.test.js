import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";

const lines = (count, make) => Array.from({ length: count }, (_, at) => `${make(at)}\n`).join("");

const MODULE = `let readings = 0;
export default {
  name: "trial",
  summary: "For tests.",
  cacheable: true,
  defaults: { reading: 0 },
  directives: {
    Busy: {
      summary: "Takes this many milliseconds to read.", syntax: "ms", context: "directory", override: "FileInfo",
      read(args) {
        for (const end = Date.now() + args.integer(); Date.now() < end; );
        return { reading: ++readings };
      },
    },
  },
  fixups({ headersIn, headersOut }, { reading }) {
    headersOut.set("Reading", String(reading));
    const first = headersIn.classify("A", { id: "same", apply: (value = "") => value.toUpperCase() });
    headersOut.set("Classes", first + headersIn.classify("A", { id: "same", apply: (value = "") => value.toLowerCase() }));
  },
};`;

describe("files that are read for a request", () => {
  const server = sharedServer({
    config: `WorkerTimeout 1\nLoadModule trial_module trial.mjs\n<Directory />\nAllowOverride All\n</Directory>
      RewriteMap big txt:big.map\nRewriteMap huge txt:huge.map`,
    files: {
      "trial.mjs": MODULE,
      "big.map": lines(100_000, (at) => `k${at} v${at}`),
      "huge.map": "",
      "htdocs/a.txt": "a",
      "htdocs/ssi/self.shtml": '<!--#include file="self.shtml" -->'.repeat(8),
      "htdocs/ssi/a.shtml": `<!--#set var="a" value="a" -->${'<!--#set var="a" value="$a$a" -->'.repeat(22)}end`,
    },
  });

  function get(name, rules, target = "a.txt", headers = {}) {
    server.write(`htdocs/${name}/a.txt`, "a");
    server.write(`htdocs/${name}/.htaccess`, rules);
    return server.get(`/${name}/${target}`, headers);
  }

  it("tells apart classifiers that have one id", async () => {
    for (const value of ["Ab", "Cd", "Ab"]) {
      const { headers } = await server.get("/a.txt", { A: value });
      assert.equal(headers.classes, value.toUpperCase() + value.toLowerCase());
    }
  });

  it("loads a new file once, though that takes longer than WorkerTimeout", async () => {
    const { status, headers } = await get("slow", "Busy 100\n".repeat(16));
    assert.equal(status, 200);
    assert.equal((await server.get("/slow/a.txt")).headers.reading, headers.reading);
  });

  it("names the file in which a thread hung", async () => {
    assert.equal((await get("hung", "Busy 30000")).status, 500);
    await server.logged(/being replaced: while it read \S+\/hung\/\.htaccess, it was stuck/);
  });

  it("applies the last of 50,000 rules", async () => {
    const rules = lines(50_000, (at) => `RewriteRule ^old/${at}\\.html$ /new/${at} [R=301,L]`);
    const { headers } = await get("many", `RewriteEngine On\n${rules}`, "old/49999.html");
    assert.match(headers.location, /\/new\/49999$/);
  });

  it("logs one line for a broken file, and a few for one with many warnings", async () => {
    assert.equal((await get("broken", "nonsense\n".repeat(500))).status, 500);
    assert.equal((await get("warned", "RewriteEngine Off x\n".repeat(500))).status, 200);
    const log = await server.logged(/warned\/\.htaccess has 490 more warnings/);
    assert.equal(log.match(/broken\/\.htaccess/g).length, 1);
  });

  it("refuses an .htaccess file past the limit", async () => {
    assert.equal((await get("large", Buffer.alloc(17 << 20, "#"))).status, 403);
    await server.logged(/large\/\.htaccess cannot be read \(larger than the limit of 16 MiB\)/);
  });

  it("looks up a large map, and refuses one past the limit", async () => {
    const rules = (map) => `RewriteEngine On\nRewriteRule (.*) /\${${map}:$1} [R]`;
    assert.match((await get("map", rules("big"), "k99999")).headers.location, /\/v99999$/);
    fs.truncateSync(server.path("huge.map"), 257 << 20);
    assert.equal((await get("map", rules("huge"))).status, 500);
    await server.logged(/huge\.map cannot be read \(larger than the limit of 256 MiB\)/);
  });

  it("takes /dev/null as an empty password file, and no other device", async () => {
    const rules = (file) => `AuthType Basic\nAuthName a\nAuthUserFile ${file}\nRequire valid-user`;
    const headers = { Authorization: `Basic ${btoa("a:b")}` };
    assert.equal((await get("null", rules("/dev/null"), "a.txt", headers)).status, 401);
    assert.equal((await get("zero", rules("/dev/zero"), "a.txt", headers)).status, 500);
    await server.logged(/\/dev\/zero \(not a regular file\)/);
  });

  it("stops a page that includes itself many times", async () => {
    await get("ssi", "Options +Includes\nSetOutputFilter INCLUDES", "self.shtml");
    await server.logged(/limit of 10000 subrequests, in \S+self\.shtml/);
  });

  it("stops a page's variable from doubling without end", async () => {
    const { text } = await get("ssi", "Options +Includes\nSetOutputFilter INCLUDES", "a.shtml");
    assert.match(text, /an error occurred.*end$/);
    await server.logged(/limit of 1 MiB at \$a, in \S+a\.shtml/);
  });
});
