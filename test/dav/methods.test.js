import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { pinion } from "../support/command.js";
import { sharedServer, startServer } from "../support/server.js";
import { until } from "../support/wait.js";
import { DAV_CONFIG, davClient, update } from "./support.js";

describe("WebDAV's methods", () => {
  const server = sharedServer({
    config: `${DAV_CONFIG}
Alias /plain \${ROOT}/htdocs/dav
<Location /plain>
  Dav Off
  IndexOptions ShowForbidden
</Location>
<Location /dav/small>
  LimitXMLRequestBody 20
  LimitRequestBody 50
</Location>
<Location /dav/deep>
  DavDepthInfinity On
</Location>
<Directory \${ROOT}/htdocs/dav/views>
  Options MultiViews
</Directory>`,
    files: {
      "htdocs/dav/a.txt": "hello",
      "htdocs/dav/small/old": "old",
      "htdocs/dav/deep/one/two.txt": "",
      "htdocs/dav/deep/one/loop": { link: ".." },
      "htdocs/dav/views/report.html": "kept",
      "htdocs/dav/cut/file": "old",
      ...Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`htdocs/dav/many/${index}`, ""])),
    },
  });
  const dav = davClient(server);

  it("announces classes 1 and 2, and the methods that a resource takes", async () => {
    const { headers } = await dav.send("OPTIONS", "/a.txt");
    assert.equal(headers.dav, "1,2, <http://apache.org/dav/propset/fs/1>");
    assert.equal(headers.allow, "OPTIONS,GET,HEAD,POST,DELETE,TRACE,PROPFIND,PROPPATCH,COPY,MOVE,PUT,LOCK,UNLOCK");
    assert.equal((await dav.send("OPTIONS", "/none")).headers.allow, "OPTIONS,MKCOL,PUT,LOCK");
    assert.equal((await server.request("/plain/a.txt", { method: "DELETE" })).status, 405);
  });

  it("serves what was put at once, keeps a file's permissions, and writes a part in its place", async () => {
    const created = await dav.send("PUT", "/n%20%ff", { Host: "localhost" }, "12345");
    assert.deepEqual([created.status, created.headers.location], [201, "http://localhost/dav/n%20%ff"]);
    assert.equal((await server.get("/dav/n%20%ff")).text, "12345");
    assert.equal(await dav.put("/n%20%ff", "ab", { "Content-Range": "bytes 1-2/5" }), 204);
    assert.equal((await server.get("/dav/n%20%ff")).text, "1ab45");
    await dav.put("/private", "one");
    fs.chmodSync(server.path("htdocs/dav/private"), 0o640);
    assert.equal(await dav.put("/private", "two"), 204);
    assert.equal(fs.statSync(server.path("htdocs/dav/private")).mode & 0o777, 0o640);
  });

  it("refuses what httpd refuses", async () => {
    const to = (path) => ({ Destination: `http://localhost${path}` });
    for (const [status, ...request] of [
      [409, "PUT", "/no/parent"],
      [409, "PUT", "/small/"],
      [404, "PUT", "/a.txt/below"],
      [400, "PUT", "/a.txt", { "Content-Range": "bytes 2-1/5" }],
      [412, "PUT", "/a.txt", { "If-None-Match": "*" }],
      [412, "PUT", "/a.txt", { "If-Match": '"other"' }],
      [412, "PUT", "/none", { "If-Match": "*" }],
      [413, "PUT", "/small/old", {}, "x".repeat(51)],
      [405, "MKCOL", "/small/"],
      [409, "MKCOL", "/no/parent"],
      [415, "MKCOL", "/with-body", {}, "x"],
      [400, "DELETE", "/small/", { Depth: "0" }],
      [404, "DELETE", "/none"],
      [403, "PROPFIND", "/small/"],
      [400, "PROPFIND", "/small/", { Depth: "2" }],
      [400, "COPY", "/a.txt"],
      [400, "COPY", "/a.txt", to("/dav/b?query")],
      [502, "COPY", "/a.txt", { Destination: "https://localhost/dav/b" }],
      [405, "COPY", "/a.txt", to("/outside")],
      [403, "COPY", "/a.txt", to("/dav/a.txt")],
      [403, "COPY", "/small/", to("/dav/small/inner/")],
      [409, "COPY", "/a.txt", to("/dav/no/parent")],
      [412, "COPY", "/a.txt", { ...to("/dav/small/old"), Overwrite: "F" }],
      [400, "MOVE", "/small/", { ...to("/dav/other/"), Depth: "0" }],
    ])
      assert.equal(await dav.status(...request), status, JSON.stringify(request));
    assert.equal(server.read("htdocs/dav/a.txt") + server.read("htdocs/dav/small/old"), "helloold");
  });

  it("never writes to a file that MultiViews chose for another name", async () => {
    assert.equal(await dav.put("/views/report", "new"), 409);
    assert.equal(await dav.status("DELETE", "/views/report"), 409);
    assert.equal(server.read("htdocs/dav/views/report.html"), "kept");
  });

  it("gives the live properties that a GET agrees with", async () => {
    const text = await dav.properties("/a.txt");
    const { headers } = await server.get("/dav/a.txt");
    for (const [name, value] of [
      ["getetag", headers.etag],
      ["getlastmodified", headers["last-modified"]],
      ["getcontenttype", "text/plain"],
      ["getcontentlength", 5],
    ])
      assert.ok(text.includes(`<D:${name}>${value}</D:${name}>`), name);
  });

  it("lists a large collection whole, and a tree without following a loop", async () => {
    assert.equal((await dav.list("/many/")).length, 301);
    const tree = ["/", "/one/", "/one/loop/", "/one/two.txt"].map((path) => `/dav/deep${path}`);
    assert.deepEqual(await dav.list("/deep/", "infinity"), tree);
    assert.equal(await dav.copy("/deep/", "/deep-copy/"), 508);
  });

  it("keeps a property's namespaces and language, and takes it along with a copy or a move", async () => {
    const value = '<z:note xmlns:z="urn:z" xml:lang="de">ü&amp;&#10;<b xmlns="urn:b" z:c="1"/></z:note>';
    await dav.status("MKCOL", "/from");
    await dav.put("/from/file", "x");
    for (const path of ["/from/", "/from/file"]) assert.match((await dav.set(path, value)).text, /200 OK/);
    assert.equal(await dav.copy("/from/", "/copied/"), 201);
    assert.equal(await dav.move("/copied/", "/moved/"), 201);
    assert.equal(await dav.move("/moved/file", "/renamed"), 201);
    for (const path of ["/from/file", "/moved/", "/renamed"]) assert.ok((await dav.properties(path)).includes(value));
    assert.equal(await dav.copy("/a.txt", "/renamed"), 204);
    await dav.status("DELETE", "/from/file");
    await dav.put("/from/file", "x");
    for (const path of ["/from/file", "/renamed"]) assert.doesNotMatch(await dav.properties(path), /note/);
  });

  it("replaces a collection whole, and a file with a collection", async () => {
    for (const name of ["old/stale", "new/fresh", "was-file"]) server.write(`htdocs/dav/swap/${name}`, "");
    assert.equal(await dav.copy("/swap/new/", "/swap/old/"), 204);
    assert.equal(await dav.move("/swap/new/", "/swap/was-file"), 204);
    const names = fs.readdirSync(server.path("htdocs/dav/swap"), { recursive: true });
    assert.deepEqual(names.sort(), ["old", "old/fresh", "was-file", "was-file/fresh"]);
  });

  it("makes all of a PROPPATCH's changes or none", async () => {
    const { text } = await dav.set("/a.txt", "<z:lost/><D:getetag>x</D:getetag>");
    assert.match(text, /lost.*424 Failed Dependency.*getetag.*409 Conflict/s);
    assert.doesNotMatch(await dav.properties("/a.txt"), /lost/);
    await dav.put("/script", "x");
    await dav.set("/script", '<executable xmlns="http://apache.org/dav/props/">T</executable>');
    assert.ok(fs.statSync(server.path("htdocs/dav/script")).mode & 0o100);
  });

  it("reads XML in UTF-16, and refuses entities, bad XML and too much of it", async () => {
    const allprop = '<propfind xmlns="DAV:"><allprop/></propfind>';
    const find = (body, path = "/a.txt") => dav.status("PROPFIND", path, { Depth: "0" }, body);
    assert.equal(await find(Buffer.from(`\ufeff${allprop}`, "utf16le")), 207);
    assert.equal(await find(`<!DOCTYPE propfind [<!ENTITY e "x">]>${allprop}`), 400);
    for (const body of ["<propfind", "<a:b/>", allprop.replace("<allprop/>", "&e;"), update("<a>".repeat(200))])
      assert.equal(await find(body), 400, body);
    assert.equal(await find(allprop, "/small/old"), 413);
  });

  it("leaves the old file after a cut upload, and never shows its own files", async () => {
    const names = () => fs.readdirSync(server.path("htdocs/dav/cut"));
    await dav.set("/cut/file", "<z:a/>");
    const upload = await server.connect();
    upload.send("PUT /dav/cut/file HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\npart");
    const temporary = await until(() => names().find((name) => name.includes("tmp")), "the upload");
    const [properties] = fs.readdirSync(server.path("htdocs/dav/cut/.DAV"));
    assert.deepEqual(await dav.list("/cut/"), ["/dav/cut/", "/dav/cut/file"]);
    for (const root of ["/dav", "/plain"]) {
      assert.doesNotMatch((await server.get(`${root}/cut/`)).text, /\.dav/i);
      for (const name of [temporary, ".DAV/", `.DAV/${properties}`, `%2eDAV/${properties}`])
        assert.equal(await server.status(`${root}/cut/${name}`), 403, name);
    }
    assert.equal(await dav.put("/cut/.DAV/new", "x"), 403);
    assert.equal(await dav.move("/small/", "/.dav/"), 403);
    upload.socket.destroy();
    await until(() => !names().includes(temporary), "the removal of the upload");
    assert.equal(server.read("htdocs/dav/cut/file"), "old");
  });

  it("changes nothing under pinion explain", async () => {
    const { status } = await pinion(["explain", "-f", server.path("httpd.conf"), "-X", "DELETE", "/dav/a.txt"]);
    assert.equal(status, 0);
    assert.equal(server.read("htdocs/dav/a.txt"), "hello");
  });
});

describe("WebDAV without DavLockDB", () => {
  it("can be browsed, and says why it cannot be changed", async (t) => {
    const files = { "htdocs/dav/a.txt": "", "htdocs/dav/.DAV/a.txt.pag": "" };
    const server = await startServer(t, { config: "<Location /dav>\nDav On\n</Location>", files });
    const dav = davClient(server);
    assert.deepEqual(await dav.list("/"), ["/dav/", "/dav/a.txt"]);
    assert.deepEqual([await dav.put("/new", ""), await server.status("/dav/.DAV/a.txt.pag")], [500, 403]);
    await server.logged(/Dav needs DavLockDB/);
  });
});
