import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { directory, expectAnswers } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

const MAP = `# <b>Rooms</b>

base http://t.test/a/b/map
rect near "Near & dear" 0,0 10,10
rect ../up 20,20 11,11 "Up"
rect /root 21, 21 30 30
rect nocontent 31,31 40,40
rect referer 41,41 50,50
poly roof 200,0 260,0 230,50
circle pond 300,300 300,310
default mailto:a@t.test
`;

describe("image maps", () => {
  const server = sharedServer({
    files: {
      "htdocs/m.map": MAP,
      "htdocs/windows.map": Buffer.from(`\ufeff${MAP.replaceAll("\n", "\r\n")}`, "utf16le"),
      "htdocs/points.map": "base /\npoint one 10,10\npoint two 20,20\ndefault never\n",
      "htdocs/bad.map": "base http://t.test/\nrect ../above 1,1 9,9\nlonely\n",
      "htdocs/empty.map": "",
      "htdocs/semi/m.map": MAP,
      "htdocs/none/m.map": "rect r 0,0 9,9\n",
    },
    config: [
      "AddHandler imap-file map",
      directory("semi", "ImapMenu semiformatted"),
      directory("none", "ImapMenu none", "ImapBase http://b.test/x/", "ImapDefault else"),
    ].join(""),
  });
  const to = (location) => ({ status: 302, location });

  it("lead to the first shape that holds the point, outline included", () =>
    expectAnswers(server, {
      "/m.map?10,10": to("http://t.test/a/b/near"),
      "/m.map?15,15": to("http://t.test/a/up"),
      "/m.map?25,25": to("http://t.test/root"),
      "/m.map?35,35": 204,
      "/m.map?230,50": to("http://t.test/a/b/roof"),
      "/m.map?230,10": to("http://t.test/a/b/roof"),
      "/m.map?201,40": to("mailto:a@t.test"),
      "/m.map?306,308": to("http://t.test/a/b/pond"),
      "/m.map?307,308": to("mailto:a@t.test"),
      "/windows.map?5,5": to("http://t.test/a/b/near"),
    }));

  it("fall back on the nearest point, and then the default", () =>
    expectAnswers(server, {
      "/points.map?14,14": to("/one"),
      "/points.map?16,16": to("/two"),
      "/empty.map?1,1": 204,
      "/none/m.map?0,0": to("http://b.test/x/else"),
      "/missing.map?1,1": 404,
    }));

  it("send each client back to its own page", async () => {
    for (const page of ["http://r.test/1", "http://r.test/2"])
      await expectAnswers(server, { "/m.map?45,45": to(page) }, { Referer: page });
  });

  it("show a menu to a client that names no point", async () => {
    const { text } = await server.get("/m.map");
    assert.match(text, /<h1>Menu for \/m\.map.*a\/b\/near">Near &amp; dear<.*>Up<.*\(Default\) <a href="mailto:/s);
    assert.doesNotMatch(text, /Rooms|nocontent/);
    assert.match((await server.get("/semi/m.map?0,0")).text, /<body>\n <b>Rooms<\/b>\n<br \/>/);
    assert.doesNotMatch((await server.get("/m.map", { Referer: 'http://r.test/"><i>' })).text, /<i>/);
  });

  it("name what is wrong with a map", async () => {
    await expectAnswers(server, { "/bad.map?5,5": 500, "/bad.map?50,5": 500 });
    await server.logged(/leads above the root.*line 3 needs at least two fields/s);
  });
});
