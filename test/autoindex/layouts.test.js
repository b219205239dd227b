import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { directory } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("a fancy listing", () => {
  const server = sharedServer({
    files: {
      "htdocs/a/a.txt": "a\n",
      "htdocs/a/a-very-long-name-that-is-cut-off.txt": "abc".repeat(700),
      "htdocs/wide/a-very-long-name-that-is-cut-off.txt": "",
    },
    config: [
      "IndexOptions FancyIndexing SuppressColumnSorting",
      'AddDescription "A <b>long description</b> &amp; more words" a.txt',
      directory("", "Options Indexes"),
      directory("wide", "IndexOptions +SuppressSize NameWidth=* +SuppressIcon +SuppressLastModified +SuppressRules"),
    ].join("\n"),
    launchOptions: { env: { ...process.env, TZ: "UTC" } },
  });
  const linesOf = async (target) => /<pre>(.*)<\/pre>/s.exec((await server.get(target)).text)[1].split("\n");

  it("is preformatted in httpd's columns", async () => {
    assert.deepEqual(await linesOf("/a/"), [
      '      Name                    Last modified      Size  Description<hr>      <a href="/">Parent Directory</a>                             -   ',
      '      <a href="a-very-long-name-that-is-cut-off.txt">a-very-long-name-tha..&gt;</a> 2024-01-15 12:00  2.1K  ',
      '      <a href="a.txt">a.txt</a>                   2024-01-15 12:00    2   A <b>long description</b> &amp; m>',
      "<hr>",
    ]);
  });

  it("widens to its names, and forgets the signed options before an unsigned one", async () => {
    const [heading, , row] = await linesOf("/wide/");
    assert.equal(heading, `${"Name".padEnd(37)}Size  Description`);
    assert.match(row, />a-very-long-name-that-is-cut-off\.txt<\/a> {3}0 {3}$/);
  });

  it("is a table on request", async () => assert.match((await server.get("/a/?F=2")).text, /<table id="indexlist"/));
});
