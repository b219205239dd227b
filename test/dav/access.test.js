import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { DAV_CONFIG, davClient } from "./support.js";

const basic = (user) => ({ Authorization: `Basic ${btoa(`${user}:password`)}` });
const HASH = "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=";

describe("WebDAV's access rules", () => {
  const server = sharedServer({
    config: `${DAV_CONFIG}
<Files .ht*>
  Require all denied
</Files>
<Directory \${ROOT}/htdocs/dav/future/inner>
  <Files *.php>
    Require all denied
  </Files>
</Directory>
<Location /dav/later/inner/page.php>
  Require all denied
</Location>
<Directory \${ROOT}/htdocs/dav/strict>
  Options None
</Directory>
<Location /dav/team>
  AuthType Basic
  AuthName team
  AuthUserFile \${ROOT}/users
  Require valid-user
</Location>
<Location /dav/partly/off>
  Dav Off
</Location>`,
    files: {
      users: `ann:${HASH}\nbob:${HASH}\n`,
      "outside/secret": "secret",
      "htdocs/dav/a.txt": "a",
      "htdocs/dav/site/inner/page.php": "",
      "htdocs/dav/holder/closed/.htaccess": "Require all denied",
      "htdocs/dav/holder/closed/secret": "secret",
      "htdocs/dav/holder/open": "",
      "htdocs/dav/read-only/.htaccess": "<LimitExcept GET>\nRequire all denied\n</LimitExcept>",
      "htdocs/dav/strict/folder/link": { link: "../../../../outside" },
      "htdocs/dav/linked/link": { link: "../../../outside" },
      "htdocs/dav/target": "kept",
      "htdocs/dav/alias": { link: "target" },
      "htdocs/dav/team/plan": "",
      "htdocs/dav/partly/off/file": "",
    },
  });
  const dav = davClient(server);
  const exists = (name) => fs.existsSync(server.path(`htdocs/dav/${name}`));

  it("applies a Destination's rules, for the request's method", async () => {
    for (const to of ["/.htaccess", "/holder/closed/new", "/read-only/new", "/strict/folder/link/new"])
      assert.deepEqual([await dav.copy("/a.txt", to), await dav.move("/a.txt", to), exists(to)], [403, 403, false], to);
    assert.equal(await dav.copy("/a.txt", "/%2e%2e/%2e%2e/%2e%2e/new"), 400);
  });

  it("passes on a Destination's challenge", async () => {
    const { status, headers } = await dav.send("COPY", "/a.txt", { Destination: "/dav/team/a.txt" });
    assert.deepEqual([status, headers["www-authenticate"]], [401, 'Basic realm="team"']);
    assert.equal(await dav.copy("/a.txt", "/team/a.txt", basic("ann")), 201);
  });

  it("applies the rules for where each member would arrive", async () => {
    for (const to of ["/future/", "/later/"]) {
      assert.deepEqual([await dav.copy("/site/", to), await dav.move("/site/", to), exists(to)], [403, 403, false]);
    }
    assert.equal(await dav.copy("/site/", "/future/", { Depth: "0" }), 201);
    assert.equal(await dav.copy("/site/", "/elsewhere/"), 201);
  });

  it("does not copy, move, delete or overwrite a collection that holds what is forbidden", async () => {
    for (const path of ["/holder/", "/partly/"]) {
      assert.equal(await dav.copy(path, "/taken/"), 403);
      assert.equal(await dav.move(path, "/taken/"), 403);
      assert.equal(await dav.status("DELETE", path), 403);
      assert.equal(await dav.copy("/site/", path), 403);
    }
    assert.deepEqual(["taken", "holder/open", "holder/closed/secret"].map(exists), [false, true, true]);
  });

  it("lists nothing forbidden, and only the name of what needs a password", async () => {
    assert.deepEqual(await dav.list("/holder/"), ["/dav/holder/", "/dav/holder/open"]);
    const { text } = await dav.send("PROPFIND", "/", { Depth: "1" });
    assert.match(text, /team\/<\/D:href>\n<D:propstat>\n<D:prop>\n<D:resourcetype>.*\n<\/D:prop>/);
  });

  it("follows a symlink only where Options allows, and never to delete", async () => {
    assert.deepEqual(await dav.list("/strict/folder/"), ["/dav/strict/folder/"]);
    assert.equal(await dav.copy("/strict/folder/", "/taken/"), 403);
    assert.equal(await dav.move("/strict/folder/", "/taken/"), 403);
    assert.equal(await dav.copy("/linked/", "/followed/"), 201);
    assert.ok(fs.lstatSync(server.path("htdocs/dav/followed/link")).isDirectory());
    for (const path of ["/strict/folder/", "/linked/link/"]) assert.equal(await dav.status("DELETE", path), 204);
    assert.equal(server.read("outside/secret"), "secret");
  });

  it("does not move a link over its target, or a member over its collection", async () => {
    fs.linkSync(server.path("htdocs/dav/target"), server.path("htdocs/dav/twin"));
    for (const from of ["/alias", "/twin"]) assert.equal(await dav.move(from, "/target"), 403);
    assert.equal(await dav.move("/site/inner/", "/site/"), 403);
    assert.equal(server.read("htdocs/dav/target"), "kept");
  });

  it("lets only a lock's own user use its token", async () => {
    const token = await dav.lock("/team/plan", basic("ann"));
    assert.equal(await dav.put("/team/plan", "x", { ...basic("bob"), If: `(${token})` }), 403);
    assert.equal(await dav.status("UNLOCK", "/team/plan", { ...basic("bob"), "Lock-Token": token }), 403);
    assert.equal(await dav.put("/team/plan", "x", { ...basic("ann"), If: `(${token})` }), 204);
  });
});
