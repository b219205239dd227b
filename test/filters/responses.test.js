import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { sharedServer } from "../support/server.js";
import { until } from "../support/wait.js";

const OVERRIDABLE = "<Directory ${ROOT}/htdocs>\nAllowOverride All\n</Directory>";
/** Files are read in pieces of this size. */
const SEGMENT_BYTES = 64 * 1024;
let directories = 0;

/** Fetches a file from a new directory that has these rules. */
function fetchWith(server, rules, content, { name = "a.txt", headers } = {}) {
  const directory = `d${directories++}`;
  server.write(`htdocs/${directory}/.htaccess`, rules);
  server.write(`htdocs/${directory}/${name}`, content);
  return server.get(`/${directory}/${name}`, headers);
}

describe("SUBSTITUTE", () => {
  const server = sharedServer({ config: `${OVERRIDABLE}\nSetOutputFilter SUBSTITUTE` });
  const inner = (rules) => `Substitute s/foo/bar/\n<Files a.txt>\n${rules}\n</Files>`;
  const padding = "x".repeat(SEGMENT_BYTES - 1);

  for (const [behaviour, rules, content, expected] of [
    ["expands groups", "Substitute s|(k)=(.*)|$2&$1|", "k=v\n", "v&k\n"],
    ["takes fixed strings in any case", "Substitute s|A.B|$1|ni", "a.b axb", "$1 axb"],
    ["moves on after an empty match", "Substitute s/x*/-/", "axxb\n", "-a--b-\n-"],
    ["anchors once in each line", "Substitute s/^a/X/", "aaa\naa\n", "Xaa\nXa\n"],
    ["runs a section's own rules first", inner("Substitute s/bar/x/"), "foo bar", "bar x"],
    ["runs inherited rules first if asked", inner("SubstituteInheritBefore On\nSubstitute s/bar/x/"), "foo bar", "x x"],
    ["matches across a replacement", "Substitute s/a/b/\nSubstitute s/bb/c/", "ab", "c"],
    ["keeps a replacement apart with q", "Substitute s/a/b/q\nSubstitute s/bb/c/", "ab", "bb"],
    ["finds a match across two segments", "Substitute s/foo/bar/", `${padding}foo\n`, `${padding}bar\n`],
  ]) {
    it(behaviour, async () => assert.equal((await fetchWith(server, rules, content)).text, expected));
  }

  it("fails at a line that grows too long", async () => {
    const rules = "SubstituteMaxLineLength 10\nSubstitute s/a/bbbbbbbbbbbbbb/";
    assert.equal((await fetchWith(server, rules, "a\n")).status, 500);
    await server.logged(/SubstituteMaxLineLength/);
  });

  it("names a flag that it does not know", async () => {
    assert.equal((await fetchWith(server, "Substitute s/a/b/g", "a")).status, 500);
    await server.logged(/"g" holds a flag/);
  });
});

describe("an external filter", () => {
  const server = sharedServer({
    files: { mark: '#!/bin/sh\ntouch "$0.ran"\n', "htdocs/marked.txt": "a" },
    config: `${OVERRIDABLE}
      ExtFilterDefine up cmd="/usr/bin/tr a-z A-Z" intype=text/plain outtype=text/x-up
      ExtFilterDefine say cmd="/bin/echo $HOME;  a\\ b" enableenv=say
      ExtFilterDefine missing cmd=/nonexistent
      ExtFilterDefine mark cmd=\${ROOT}/mark
      <Files marked.txt>\nSetOutputFilter mark\n</Files>
      <Files lenient.txt>\nExtFilterOptions Onfail=remove\n</Files>`,
  });

  it("filters more than a pipe holds, and sets the type", async () => {
    const { text, headers } = await fetchWith(server, "SetOutputFilter up", "ab".repeat(300_000));
    assert.deepEqual([text, headers["content-type"]], ["AB".repeat(300_000), "text/x-up"]);
  });

  it("leaves alone another type, and a request that lacks its variable", async () => {
    assert.equal((await fetchWith(server, "SetOutputFilter up;say", "a", { name: "a.html" })).text, "a");
  });

  it("gets its arguments without a shell", async () => {
    assert.equal((await fetchWith(server, "SetOutputFilter say\nSetEnv say 1", "a")).text, "$HOME; a b\n");
  });

  it("fails the request if it cannot start, unless it is to be removed", async () => {
    assert.equal((await fetchWith(server, "SetOutputFilter missing", "a")).status, 500);
    assert.equal((await fetchWith(server, "SetOutputFilter missing", "a", { name: "lenient.txt" })).text, "a");
  });

  it("is not run by pinion explain", async () => {
    const result = await pinion(["explain", "-f", server.path("httpd.conf"), "/marked.txt"]);
    assert.match(result.stdout, /would filter through/);
    assert.equal(existsSync(server.path("mark.ran")), false);
  });
});

describe("character set translation", () => {
  const server = sharedServer({ config: `${OVERRIDABLE}\nCharsetSourceEnc UTF-8\nCharsetDefault ISO-8859-1` });
  const bytesOf = async (...args) => (await fetchWith(server, ...args)).body.toString("latin1");

  it("joins a character that straddles two segments", async () => {
    const text = `${"?".repeat(SEGMENT_BYTES - 1)}é`;
    assert.equal(await bytesOf("", text), text);
  });

  it("follows CharsetOptions", async () => {
    assert.equal(await bytesOf("", "é", { name: "a.png" }), "\xc3\xa9");
    assert.equal(await bytesOf("CharsetOptions TranslateAllMimeTypes", "é", { name: "a.png" }), "\xe9");
    assert.equal(await bytesOf("CharsetOptions NoImplicitAdd", "é"), "\xc3\xa9");
    assert.equal(await bytesOf("SetOutputFilter XLATEOUT", "é"), "\xe9");
  });

  it("fails at a character that the target lacks", async () => {
    assert.equal((await fetchWith(server, "", "€")).status, 500);
  });
});

describe("a file sent as it is", () => {
  const server = sharedServer({ config: "AddHandler send-as-is .asis", files: { "htdocs/b.txt": "b" } });

  it("gives its own status and headers, and follows edits", async () => {
    for (const content of ["hello", "large".repeat(30_000)]) {
      server.write("htdocs/a.asis", `Status: 404 Gone away\nX-A: b\n\n${content}`);
      const { status, headers, text } = await server.get("/a.asis");
      assert.deepEqual([status, headers["x-a"], text], [404, "b", content]);
    }
  });

  it("follows a local Location itself", async () => {
    server.write("htdocs/b.asis", "Status: 301 Moved\nLocation: /b.txt\n\n");
    const { status, text } = await server.get("/b.asis");
    assert.deepEqual([status, text], [200, "b"]);
  });
});

describe("RATE_LIMIT", () => {
  const content = "0123456789".repeat(300);
  const server = sharedServer({
    files: { "htdocs/a.txt": content, "htdocs/long.txt": content.repeat(1000), "htdocs/short.txt": "short" },
    tuning: "StartServers 1\nServerLimit 1\nWorkerThreads 1\nThreadsPerChild 1\nMaxRequestWorkers 1\n",
    config: "SetOutputFilter RATE_LIMIT\nSetEnv rate-limit 10",
  });

  it("keeps the content and its length", async () => {
    const { text, headers } = await server.get("/a.txt");
    assert.deepEqual([text, headers["content-length"]], [content, "3000"]);
  });

  it("resumes a download", async () => {
    const { status, text, headers } = await server.get("/a.txt", { Range: "bytes=5-10" });
    assert.deepEqual([status, text, headers["content-range"]], [206, "567890", "bytes 5-10/3000"]);
  });

  it("leaves the only worker free during a slow download", async (t) => {
    const slow = await server.connect();
    t.after(() => slow.socket.destroy());
    slow.socket.write("GET /long.txt HTTP/1.1\r\nHost: a\r\n\r\n");
    await until(() => slow.received.includes("0123"), "the download's start");
    assert.equal((await server.get("/short.txt")).text, "short");
    assert.ok(slow.received.length < content.length * 1000);
  });
});
