/** The package as a user gets it. Needs git, a C compiler, and npm's registry or cache. */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { after, before, describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { request } from "../support/client.js";
import { announcedPorts } from "../support/command.js";
import { Site } from "../support/site.js";

const CHECKOUT = fileURLToPath(new URL("../../", import.meta.url));
const { devDependencies } = JSON.parse(fs.readFileSync(`${CHECKOUT}package.json`, "utf8"));
const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];
const PROJECT = { "package.json": '{ "type": "module", "private": true }', "htdocs/index.html": "home" };
const TYPESCRIPT = {
  "tsconfig.json": JSON.stringify({
    compilerOptions: { strict: true, module: "NodeNext", target: "ES2022", checkJs: true, outDir: "out" },
    include: ["*.ts", "examples"],
  }),
  "hello.ts": `import { defineModule, type Request, toText } from "pinion-httpd";
    export default defineModule({
      name: "hello",
      summary: "Greets.",
      defaults: { word: "" },
      directives: { Greeting: { summary: "", syntax: "word", context: "server", read: (args) => ({ word: args.word() }) } },
      handler: (request, { word }) => request.send(toText(word + request.path)),
    });
    // @ts-expect-error The server's insides are not published.
    export type Hidden = Request["exchange"];`,
  "main.ts": `import { serve } from "pinion-httpd";
    const directives = ["LoadModule hello ../out/hello.js", "Greeting héllo"];
    const server = await serve({ root: "htdocs", port: 0, directives });
    console.log(await (await fetch(server.url + "you")).text());
    await server.close();`,
};

function run(cwd, program, ...args) {
  try {
    return execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe", timeout: 600_000 });
  } catch (error) {
    assert.fail(`${error.message}\n${error.stdout}`);
  }
}

/** Fetches a page from `npx pinion serve`, and resolves to what that said on standard error. */
async function serveOnce(site) {
  const args = ["--no", "pinion", "serve", "htdocs", "--port", "0"];
  // In a group of its own, since npx does not pass a signal on to the command.
  const child = spawn("npx", args, { cwd: site.root, detached: true });
  const launched = { child, stdout: "", stderr: "", exited: once(child, "close") };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (launched[name] += text));
  const [port] = await announcedPorts(launched);
  try {
    assert.equal((await request(port, "/")).text, "home");
  } finally {
    process.kill(-child.pid, "SIGTERM");
    await launched.exited;
  }
  return launched.stderr;
}

const addonIn = (site) => site.path(`node_modules/pinion-httpd/dist/native/${process.platform}-${process.arch}.node`);

async function assertNative(site) {
  assert.ok(fs.existsSync(addonIn(site)));
  assert.doesNotMatch(await serveOnce(site), /portable/);
}

describe("the packed package", () => {
  const site = new Site({ ...PROJECT, ...TYPESCRIPT });
  after(() => site.remove());
  before(() => {
    const tarball = run(CHECKOUT, "npm", "pack", "--pack-destination", site.root).trim().split("\n").at(-1);
    const tools = ["typescript", "@types/node"].map((name) => `${name}@${devDependencies[name]}`);
    run(site.root, "npm", ...INSTALL, "--ignore-scripts", `./${tarball}`, ...tools);
  });

  it("type-checks with the examples, and runs inside a TypeScript project", () => {
    fs.cpSync(site.path("node_modules/pinion-httpd/conf/modules"), site.path("examples"), { recursive: true });
    run(site.root, "npx", "--no", "tsc");
    assert.equal(run(site.root, process.execPath, "out/main.js"), "héllo/you\n");
  });

  it("loads a module in TypeScript as it is", () => {
    site.write("direct.js", site.read("main.ts").replace("../out/hello.js", "../hello.ts"));
    assert.equal(run(site.root, process.execPath, "direct.js"), "héllo/you\n");
  });

  it("serves on the native path", () => assertNative(site));

  it("serves without its addon, and says so once", async () => {
    fs.rmSync(addonIn(site));
    assert.equal((await serveOnce(site)).match(/portable transport/g)?.length, 1);
  });

  it("gets its addon back from `pinion rebuild`", async () => {
    run(site.root, "npx", "--no", "pinion", "rebuild");
    await assertNative(site);
  });
});

describe("the package from a git URL", () => {
  it("installs globally", (t) => {
    const site = new Site({ "httpd.conf": "ServerName localhost\nListen 127.0.0.1:8080\nDocumentRoot ." });
    t.after(() => site.remove());
    run(site.root, "git", "clone", "--quiet", CHECKOUT, "clone");
    run(site.root, "npm", ...INSTALL, "--global", "--prefix", site.path("global"), `git+file://${site.path("clone")}`);
    assert.match(run(site.root, site.path("global/bin/pinion"), "-M", "-f", "httpd.conf"), /rewrite_module/);
    assert.deepEqual(fs.readdirSync(site.path("global/lib/node_modules")), ["pinion-httpd"]);
  });

  it("builds as it installs, and serves on the native path", async (t) => {
    const site = new Site(PROJECT);
    t.after(() => site.remove());
    run(site.root, "git", "clone", "--quiet", CHECKOUT, "clone");
    run(site.root, "npm", ...INSTALL, `git+file://${site.path("clone")}`);
    await assertNative(site);
  });
});
