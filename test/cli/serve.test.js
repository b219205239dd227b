import assert from "node:assert/strict";
import fs from "node:fs";
import { after, before, describe, it } from "node:test";
import { request } from "../support/client.js";
import { announcedPorts, launch, pinion } from "../support/command.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

describe("pinion serve", () => {
  const folder = 'my "café" ${HOME} [*] \\ #1';
  const files = [
    "index.html",
    "app.wasm",
    ".env",
    ".git/config",
    ".well-known/a.txt",
    ".well-known/.b",
    ".well-knownx",
  ];
  const site = new Site(Object.fromEntries(files.map((name) => [`${folder}/${name}`, name])));
  let run;
  let port;
  before(async () => {
    run = launch(["serve", folder, "--port", "0"], { cwd: site.root });
    [port] = await announcedPorts(run);
  });
  after(async () => {
    run.child.kill("SIGTERM");
    await run.exited;
    site.remove();
  });

  it("serves a folder of any name on loopback, and says where", async () => {
    assert.ok(run.stdout.includes(`${site.path(folder)} at http://127.0.0.1:${port}/`), run.stdout);
    const { text, headers } = await request(port, "/");
    assert.equal(text, "index.html");
    assert.equal(headers["content-type"], "text/html; charset=utf-8");
  });

  it("knows mime-db's types", async () => {
    assert.equal((await request(port, "/app.wasm")).headers["content-type"], "application/wasm");
  });

  it("hides dotfiles other than .well-known", async () => {
    assert.equal((await request(port, "/.well-known/a.txt")).status, 200);
    const hidden = ["/.env", "/%2eenv", "//.git/config", "/.git", "/.well-known/.b", "/.well-knownx"];
    for (const target of [...hidden, "/.well-known/../.env"]) {
      assert.equal((await request(port, target)).status, 404, target);
    }
  });

  it("logs requests to the terminal, and writes nothing into the folder", async () => {
    await request(port, "/logged?a=1");
    await until(() => run.stdout.includes('"GET /logged?a=1 HTTP/1.1" 404'));
    assert.deepEqual(new Set(fs.readdirSync(site.path(folder))), new Set(files.map((name) => name.split("/")[0])));
  });

  it("explains a port that is in use", async () => {
    const { status, stderr } = await pinion(["serve", site.root, "--port", String(port)]);
    assert.equal(status, 1);
    assert.match(stderr, new RegExp(`${port}.*in use`));
    assert.doesNotMatch(stderr, /-C:\d/);
  });

  for (const [args, cause] of [
    [["absent"], /absent is not a directory/],
    [["logs", "htdocs"], /one directory/],
    [["--port", "http"], /--port takes a number/],
    [["--port", "65536"], /--port takes a number/],
    [["--host", "a b"], /--host takes an address/],
    [["--prot", "1"], /--prot/],
  ]) {
    it(`refuses ${args.join(" ")}`, async () => {
      const { status, stderr } = await pinion(["serve", ...args], { cwd: site.root });
      assert.equal(status, 2);
      assert.match(stderr, cause);
    });
  }
});
