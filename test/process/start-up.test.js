import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { describe, it } from "node:test";
import { runningPid } from "#src/mpm/supervisor/pid-file.js";
import { writeCodeCaches } from "#src/pack/code-caches.js";
import { PACK_FILE } from "#src/pack/format.js";
import openPack from "#src/pack/reader.cjs";
import { startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { childrenOf, readProc, startProbed } from "./support.js";

const READER = new URL("../../dist/src/pack/reader.cjs", import.meta.url);

/** Runs the command from a pack. Returns what it printed, and then whether V8 refused the cache. */
function versionFrom(file, flags = []) {
  const script = `import vm from "node:vm";
    import openPack from "${READER}";
    let isRejected;
    vm.Script = class extends vm.Script {
      constructor(...args) { super(...args); isRejected = this.cachedDataRejected; }
    };
    process.argv = ["node", "pinion", "-v"];
    await openPack(${JSON.stringify(file)}).run("command").main(["-v"]);
    console.log(isRejected);`;
  return execFileSync(process.execPath, [...flags, "--input-type=module", "-e", script], { encoding: "utf8" });
}

/** The names of the bundles that checking this configuration loads. */
function loadedFor(t, config) {
  const site = new Site({ "httpd.conf": `Listen 80\n${config}\n` });
  t.after(() => site.remove());
  const script = `import vm from "node:vm";
    import openPack from "${READER}";
    vm.Script = class extends vm.Script {
      constructor(code, options) { super(code, options); console.log(options.filename); }
    };
    process.argv = ["node", "pinion", "-t", "-f", ${JSON.stringify(site.path("httpd.conf"))}];
    await openPack().run("command").main(process.argv.slice(2));`;
  return execFileSync(process.execPath, ["--input-type=module", "-e", script], { stdio: "pipe" }).toString();
}

describe("the pack", () => {
  it("has a cache that V8 takes, and runs all the same under flags that void it", () => {
    assert.match(versionFrom(PACK_FILE), /^Server version: Pinion.*\nfalse\n$/);
    assert.match(versionFrom(PACK_FILE, ["--expose-gc"]), /^Server version: Pinion.*\ntrue\n$/);
  });

  it("ignores another Node's caches until they are written anew", (t) => {
    const site = new Site({});
    t.after(() => site.remove());
    const file = site.path("pinion.pack");
    const other = process.version.replace(/\d/g, "0");
    fs.writeFileSync(file, fs.readFileSync(PACK_FILE, "latin1").replace(process.version, other), "latin1");
    assert.match(versionFrom(file), /^Server version: Pinion.*\nundefined\n$/);
    writeCodeCaches(file);
    assert.match(versionFrom(file), /^Server version: Pinion.*\nfalse\n$/);
  });

  it("is not read once it has been overwritten in place", (t) => {
    const site = new Site({ "pinion.pack": fs.readFileSync(PACK_FILE) });
    t.after(() => site.remove());
    const { index, read } = openPack(site.path("pinion.pack"));
    fs.writeFileSync(site.path("pinion.pack"), Buffer.alloc(fs.statSync(PACK_FILE).size));
    assert.throws(() => read(index.bundles.thread.code), /overwritten/);
  });

  it("loads the code of only those modules that a configuration loads and uses", (t) => {
    const loaded = loadedFor(t, "LoadModule alias_module x.so\nLoadModule dav_module x.so\nRedirect /a http://b/");
    assert.match(loaded, /modules\/alias$/m);
    assert.doesNotMatch(loaded, /modules\/(rewrite|proxy|ssl|dav)$/m);
  });

  it("loads handlers and the proxy only where a directive can lead to them", (t) => {
    assert.doesNotMatch(loadedFor(t, "Redirect gone /a"), /modules\/(cgi|status|proxy|proxy_fcgi|rewrite)$/m);
    for (const line of ["SetHandler %{ENV:chosen}", "AddType text/x .x", "RewriteRule a b [P]", "Options Includes"]) {
      const loaded = loadedFor(t, line);
      for (const name of ["cgi", "status", "proxy_fcgi"])
        assert.match(loaded, new RegExp(`modules/${name}$`, "m"), line);
    }
  });

  it("gives stack traces the source's file and line", async (t) => {
    const server = await startProbed(t);
    assert.equal(await server.status("/a.txt?throw"), 500);
    const log = await server.logged(/thrown by the probe/);
    assert.doesNotMatch(log, /pinion-pack:/);
    const [, url, line] = /runPhase \((file:\S+\/engine\/phases\.js):(\d+)\)/.exec(log);
    assert.match(fs.readFileSync(new URL(url), "utf8").split("\n")[line - 1], /hook\.run\(/);
  });
});

describe("a child", () => {
  it("has a title, and is not taken for a supervisor", async (t) => {
    const server = await startServer(t);
    const [child] = childrenOf(server.run.child.pid);
    assert.match(readProc(child, "cmdline"), /^pinion: child\0/);
    server.write("child.pid", `${child}\n`);
    assert.equal(runningPid(server.path("child.pid")), undefined);
  });

  it("adds a thread when a request waits behind one that hangs", async (t) => {
    const server = await startServer(t, {
      tuning: "StartServers 1\nServerLimit 1\nWorkerThreads 2\nWorkerTimeout 60\n",
      // The lookahead keeps the pattern from V8's linear engine.
      config: "RewriteEngine On\nRewriteRule ^/(?=x)(x+x+)+y - [F]",
      files: { "htdocs/a.txt": "a" },
    });
    const [child] = childrenOf(server.run.child.pid);
    const threads = () => fs.readdirSync(`/proc/${child}/task`).length;
    assert.equal(await server.status("/a.txt"), 200);
    const before = threads();
    const hung = await server.connect();
    // The first is answered from the cache, in the turn that sends the second to the thread.
    hung.send(`GET /a.txt HTTP/1.1\r\nHost: x\r\n\r\nGET /${"x".repeat(60)} HTTP/1.1\r\nHost: x\r\n\r\n`);
    await hung.receive(/\r\n\r\na$/);
    assert.equal(await server.status("/missing"), 404);
    assert.ok(threads() > before);
  });
});
