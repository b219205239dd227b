import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { directory, named } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("directory listings", () => {
  const server = sharedServer({
    files: {
      ...named("s/v10 s/v9 s/x.tmp s/secret s/z/a odd/a:<b>& new/a off/a many/a"),
      "htdocs/odd/HEAD.html": "<p>above</p>",
      "htdocs/odd/READ.txt": "<below>",
    },
    config: [
      "IndexOptions FancyIndexing FoldersFirst VersionSort\nIndexIgnore *.tmp\nHeaderName HEAD.html\nReadmeName READ.txt",
      "<Files secret>\nRequire all denied\n</Files>",
      directory("", "Options Indexes"),
      directory("off", "Options None"),
    ].join("\n"),
  });
  const links = async (target) =>
    [...(await server.get(target)).text.matchAll(/<a href="([^"?/][^"]*)"/g)].map(([, href]) => href);

  it("sorts and filters, leaving out what is ignored or forbidden", async () => {
    assert.deepEqual(await links("/s/"), ["z/", "v9", "v10"]);
    assert.deepEqual(await links("/s/?O=D"), ["z/", "v10", "v9"]);
    assert.deepEqual(await links("/s/?V=0;P=v*"), ["v10", "v9"]);
  });

  it("escapes names and a plain readme, but not an HTML header", async () => {
    const { text } = await server.get("/odd/");
    assert.match(text, /<p>above<\/p>.*"\.\/a:%3cb%3e&amp;">a:&lt;b&gt;&amp;<.*&lt;below&gt;/s);
  });

  it("needs Options Indexes", async () => assert.equal(await server.status("/off/"), 403));

  it("shows a new or changed file on the next request", async () => {
    assert.deepEqual(await links("/new/"), ["a"]);
    server.write("htdocs/new/b", "");
    assert.deepEqual(await links("/new/"), ["a", "b"]);
    server.write("htdocs/new/b", "x".repeat(2048));
    assert.match((await server.get("/new/")).text, / 2\.0K /);
  });

  it("lists 20,000 files", async () => {
    for (let n = 1; n < 20_000; n++) fs.linkSync(server.path("htdocs/many/a"), server.path(`htdocs/many/${n}`));
    assert.equal((await links("/many/")).length, 20_000);
  });
});
