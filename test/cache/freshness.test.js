import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { cached, withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";

// Root may read anything, whatever its mode.
const user = process.getuid() === 0 ? "User #65534\nGroup #65534" : "";
const config = `${user}
DocumentRoot \${ROOT}/current
MMapFile \${ROOT}/current/mapped
CacheFile \${ROOT}/current/kept
<Directory \${ROOT}/current/strict>
Options None
</Directory>`;
const files = { current: { link: "htdocs" }, "htdocs/mapped": "old", "htdocs/kept": "old", "elsewhere/": "" };

onEachTransport("the very next request shows", (options) => {
  const server = sharedServer(withProbe({ ...options, files, config }));
  const rename = (from, to) => fs.renameSync(server.path(from), server.path(to));
  const link = (from, to) => fs.linkSync(server.path(from), server.path(to));

  /** `before` and `after` are a status, or the content of a 200. */
  async function assertChange(target, before, change, after) {
    const outcome = ({ status, text }) => (status === 200 ? text : status);
    assert.equal(outcome(await cached(server, target)), before);
    change();
    assert.equal(outcome(await server.get(target)), after);
  }

  for (const name of ["edited", "mapped", "kept"]) {
    it(`an edit that keeps the size and time (${name})`, async () => {
      server.write(`htdocs/${name}`, "old");
      await assertChange(`/${name}`, "old", () => server.write(`htdocs/${name}`, "new"), "new");
    });
  }

  it("an added file and a deleted one", async () => {
    await assertChange("/x/y/added", 404, () => server.write("htdocs/x/y/added", "new"), "new");
    await assertChange("/x/y/added", "new", () => server.remove("htdocs/x/y/added"), 404);
  });

  it("an index file that takes precedence", async () => {
    server.write("htdocs/indexed/", "");
    const { status } = await cached(server, "/indexed/");
    await assertChange("/indexed/", status, () => server.write("htdocs/indexed/index.html", "index"), "index");
  });

  it("a renamed ancestor", async () => {
    server.write("htdocs/p/q/r/file", "old");
    server.write("elsewhere/p/q/r/file", "new");
    const swap = () => {
      rename("htdocs/p", "htdocs/gone");
      rename("elsewhere/p", "htdocs/p");
    };
    await assertChange("/p/q/r/file", "old", swap, "new");
    await assertChange("/p/q/r/file", "new", () => rename("htdocs/p/q", "htdocs/p/s"), 404);
  });

  it("an edit to a symlink's target", async () => {
    server.write("elsewhere/target", "old");
    server.write("htdocs/pointer", { link: "../elsewhere/target" });
    await assertChange("/pointer", "old", () => server.write("elsewhere/target", "new"), "new");
  });

  it("a file that becomes a forbidden symlink to itself", async () => {
    server.write("htdocs/strict/file", "old");
    const replace = () => {
      rename("htdocs/strict/file", "elsewhere/moved");
      server.write("htdocs/strict/file", { link: "../../elsewhere/moved" });
    };
    await assertChange("/strict/file", "old", replace, 403);
  });

  it("an edit through a hard link", async () => {
    server.write("htdocs/linked", "old");
    link("htdocs/linked", "elsewhere/linked");
    await assertChange("/linked", "old", () => server.write("elsewhere/linked", "new"), "new");
  });

  it("an edit through a hard link made after the file was cached", async () => {
    server.write("htdocs/single", "old");
    const edit = () => {
      link("htdocs/single", "elsewhere/single");
      server.write("elsewhere/single", "new");
    };
    await assertChange("/single", "old", edit, "new");
  });

  for (const changed of ["private/file", "private"]) {
    it(`a chmod of ${changed}`, async (t) => {
      server.write("htdocs/private/file", "secret");
      const chmod = (mode) => () => fs.chmodSync(server.path(`htdocs/${changed}`), mode);
      t.after(chmod(0o755));
      await assertChange("/private/file", "secret", chmod(0), 403);
      chmod(0o755)();
      assert.equal(await server.status("/private/file"), 200);
    });
  }

  it("a swapped DocumentRoot symlink", async () => {
    server.write("htdocs/release", "one");
    server.write("second/release", "two");
    const pointAt = (directory) => () => {
      server.write("next", { link: directory });
      rename("next", "current");
    };
    await assertChange("/release", "one", pointAt("second"), "two");
    await assertChange("/release", "two", pointAt("htdocs"), "one");
  });

  it("each of many edits in quick succession", async () => {
    for (let i = 100; i < 200; i++) {
      server.write("htdocs/busy", String(i));
      assert.equal((await server.get("/busy")).text, String(i));
    }
  });
});
