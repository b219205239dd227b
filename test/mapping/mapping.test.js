import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { load } from "../config/load.js";
import { sharedServer } from "../support/server.js";

describe("VirtualDocumentRoot", () => {
  const server = sharedServer({
    files: {
      "s/red.m/ed/_/d/a.txt": "red",
      "s/ac/a.txt": "ac",
      "s/a.txt": "all",
      "a.txt": "secret",
      "ip/1/a.txt": "ip",
    },
    config: `<VirtualHost *>
        VirtualDocumentRootIP \${ROOT}/ip/%4
      </VirtualHost>
      <VirtualHost *>
        ServerAlias *.m.test
        VirtualDocumentRoot \${ROOT}/s/%-2+/%1.2+/%5/%1.-1
      </VirtualHost>
      <VirtualHost *>
        ServerAlias *.letters
        VirtualDocumentRoot \${ROOT}/s/%0.2%0.4
      </VirtualHost>`,
  });
  const text = async (Host) => (await server.get("/a.txt", { Host })).text;

  it("picks parts and letters of the name", async () => assert.equal(await text("RED.m.test"), "red"));
  it("picks parts of the address", async () => assert.equal(await text("other.test"), "ip"));

  it("refuses a name whose letters spell the parent directory", async () => {
    assert.equal(await text("xaxc.letters"), "ac");
    assert.equal(await server.status("/a.txt", { Host: "a.b.letters" }), 403);
  });

  it("rejects a malformed format", async (t) => {
    for (const format of ["relative/%0", "/a/%x", "/a/%1.b"])
      assert.equal((await load(t, `VirtualDocumentRoot ${format}`)).errors.length, 1, format);
  });
});

describe("UserDir", () => {
  const server = sharedServer({
    files: { "people/ann/www/a.txt": "ann", "people/eve/www/a.txt": "eve" },
    config: `UserDir absent_html \${ROOT}/people/*/www http://o.test/~*
      UserDir disabled eve
      <VirtualHost *>
        ServerName all.test
      </VirtualHost>
      <VirtualHost *>
        ServerName few.test
        UserDir disabled
        UserDir enabled bob
      </VirtualHost>`,
  });

  it("serves the first place that exists", async () => assert.equal((await server.get("/~ann/a.txt")).text, "ann"));
  it("passes over a disabled user", async () => assert.equal(await server.status("/~eve/a.txt"), 404));

  it("falls back on a redirect", async () => {
    const { status, headers } = await server.get("/~bob/a.txt?q");
    assert.deepEqual([status, headers.location], [302, "http://o.test/~bob/a.txt"]);
  });

  it("warns of a URL that does not do what it seems to", async (t) => {
    const { warnings } = await load(t, "UserDir http://o.test/users http://o.test/*/usr");
    assert.match(warnings.join("\n"), /redirects nobody.*left out/s);
  });

  it("serves only enabled users once it is disabled", async () => {
    assert.equal(await server.status("/~ann/a.txt", { Host: "few.test" }), 404);
    assert.equal(await server.status("/~bob/a.txt", { Host: "few.test" }), 302);
  });
});

describe("CheckSpelling", () => {
  const server = sharedServer({
    files: {
      "htdocs/Report.html": "",
      "htdocs/c/Report.html": "",
      "htdocs/Docs/a.txt": "",
      "htdocs/<b>1": "",
      "htdocs/<b>2": "",
    },
    config: "CheckSpelling On\n<Location /c>\nCheckCaseOnly On\nCheckBasenameMatch Off\n</Location>",
  });

  for (const [asked, meant] of [
    ["/report.html", "/Report.html"],
    ["/Reprot.html?x=1", "/Report.html?x=1"],
    ["/Reprt.html", "/Report.html"],
    ["/Repoort.html", "/Report.html"],
    ["/Repart.html", "/Report.html"],
    ["/docs/a.txt", "/Docs/a.txt"],
    ["/c/report.html", "/c/Report.html"],
  ]) {
    it(`corrects ${asked}`, async () => {
      const { status, headers } = await server.get(asked, { Host: "a.test" });
      assert.deepEqual([status, headers.location], [301, `http://a.test${meant}`]);
    });
  }

  it("lists equally close names as text", async () => {
    const { status, text } = await server.get("/%3Cb%3E3");
    assert.equal(status, 300);
    assert.match(text, /&lt;b&gt;1/);
    assert.doesNotMatch(text, /<b>/);
  });

  it("only offers a name with another extension", async () => assert.equal(await server.status("/Report.txt"), 300));
  it("can be held to letter case", async () => assert.equal(await server.status("/c/Reprot.html"), 404));
});
