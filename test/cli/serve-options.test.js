import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { request } from "../support/client.js";
import { announcedPorts, launch, pinion } from "../support/command.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

const LONG = "text ".repeat(50);
const NAMES = [
  "a.js",
  "a.svg",
  "a.png",
  "b.css",
  "b.css.gz",
  ".env",
  "assets/c.txt",
  "assets/.hidden",
  "assets/.a",
  "assets/.b/c",
];

async function serve(t, ...options) {
  const site = new Site({
    "htdocs/index.html": "home",
    ...Object.fromEntries(NAMES.map((name) => [`htdocs/${name}`, LONG])),
  });
  const run = launch(["serve", site.path("htdocs"), "--port", "0", ...options]);
  t.after(async () => {
    run.child.kill("SIGTERM");
    await run.exited;
    site.remove();
  });
  const [port] = await announcedPorts(run);
  return (target, headers) => request(port, target, { headers });
}

describe("pinion serve's options", () => {
  it("compresses text, and prefers a copy beside the file", async (t) => {
    const get = await serve(t);
    const codingOf = async (target, accepted) =>
      (await get(target, { "Accept-Encoding": accepted })).headers["content-encoding"];
    assert.equal(await codingOf("/a.js", "gzip, br"), "br");
    assert.equal(await codingOf("/a.svg", "gzip"), "gzip");
    assert.equal(await codingOf("/a.png", "gzip, br"), undefined);
    assert.equal(await codingOf("/b.css", "gzip, br"), "gzip");
    assert.equal((await get("/route")).status, 404);
  });

  it("gives routes the index with --spa, but not missing assets or dotfiles", async (t) => {
    const get = await serve(t, "--spa");
    for (const target of ["/users/7", "/v1.2/page?a=b.c", "/users/", "/assets/"])
      assert.equal((await get(target)).text, "home", target);
    for (const target of ["/assets/gone.js", "/.env", "/.git/config"])
      assert.equal((await get(target)).status, 404, target);
  });

  it("refuses --spa without an index", async (t) => {
    const site = new Site();
    t.after(() => site.remove());
    const { status, stderr } = await pinion(["serve", site.root, "--spa"]);
    assert.equal(status, 2);
    assert.match(stderr, /--spa needs .*index\.html/);
  });

  it("lists a directory with --list, without its dotfiles", async (t) => {
    const { text } = await (await serve(t, "--list"))("/assets/");
    assert.match(text, /href="c\.txt"/);
    assert.doesNotMatch(text, /href="(\.\/)?\./);
    assert.match(text, /href="\/">Parent Directory/);
  });

  it("suggests --list for a folder without an index", async (t) => {
    const site = new Site();
    t.after(() => site.remove());
    const run = launch(["serve", site.path("htdocs"), "--port", "0"]);
    t.after(() => run.child.kill() && run.exited);
    await announcedPorts(run);
    await until(() => /no index\.html.*--list/.test(run.stderr));
  });
});
