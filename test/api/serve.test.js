import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { after, describe, it } from "node:test";
import { promisify } from "node:util";
import { serve } from "pinion-httpd";
import { request } from "../support/client.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

const SMALL = ["StartServers 1", "ServerLimit 1", "WorkerThreads 1"];

describe("serve", () => {
  const site = new Site({ "htdocs/index.html": "home" });
  const root = site.path("htdocs");
  after(() => site.remove());

  it("serves a folder on a free port until it is closed, which may be done twice", async (t) => {
    const server = await serve({ root, port: 0, directives: SMALL });
    t.after(() => server.close());
    assert.deepEqual([server.host, server.url], ["127.0.0.1", `http://127.0.0.1:${server.port}/`]);
    assert.equal((await request(server.port, "/")).text, "home");
    await assert.rejects(serve({ root, port: server.port }), /cannot listen on/);
    await Promise.all([server.close({ graceful: true }), server.close()]);
    await assert.rejects(request(server.port, "/"), { code: "ECONNREFUSED" });
    await assert.rejects(server.reload(), /the server is closed/);
  });

  it("reloads a configuration and its modules on the same port, and outlasts a bad one", async (t) => {
    const write = (directive, line) => {
      site.write(
        "m.cjs",
        `module.exports = { name: "m", handler: (request, { word }) => request.send(word),
          directives: { ${directive}: { context: "server", read: (args) => ({ word: args.word() }) } } };`,
      );
      site.write("httpd.conf", `ServerName localhost\nErrorLog logs/error.log\nLoadModule m m.cjs\n${line}\n`);
    };
    write("Old", "Old one");
    const server = await serve({ config: site.path("httpd.conf"), port: 0, directives: SMALL });
    t.after(() => server.close());
    const { port } = server;
    assert.equal((await request(port, "/")).text, "one");
    write("Old", "Bäd");
    await assert.rejects(server.reload(), { name: "ConfigError", message: /httpd.conf:4: unknown directive "Bäd"/ });
    assert.equal((await request(port, "/")).text, "one");
    write("New", "New two");
    await server.reload();
    await until(async () => (await request(port, "/").catch(() => ({}))).text === "two", "the new directive");
    assert.equal(server.port, port);
  });

  it("names what is wrong with its options", async () => {
    const faults = [
      [undefined, /takes options/],
      [{}, /either root or config/],
      [{ root, config: "a" }, /either root or config/],
      [{ root: "" }, /root is empty/],
      [{ root: site.path("é") }, /é is not a directory/],
      [{ config: site.path("absent.conf") }, /absent.conf/],
      [{ root, prot: 0 }, /no option "prot"/],
      [{ root, port: "80" }, /port must be a number/],
      [{ root, port: 65536 }, /from 0 to 65535/],
      [{ root, host: "a b" }, /host must be/],
      [{ root, directives: "Listen 1" }, /array of strings/],
    ];
    for (const [options, message] of faults) await assert.rejects(serve(options), { name: "ConfigError", message });
  });

  it("takes no signal, keeps the program's flags from its children, and lets the program end", async () => {
    site.write(
      "flags.mjs",
      `export default { name: "flags", handler: (request) =>
        request.send([...process.execArgv, ...Object.keys(process.env)].join()) };`,
    );
    const options = { root, port: 0, directives: [...SMALL, "LoadModule flags ../flags.mjs"] };
    const program = `import { serve } from "${import.meta.resolve("pinion-httpd")}";
      const server = await serve(${JSON.stringify(options)});
      await server.reload();
      const signals = process.eventNames().filter((name) => /^SIG/.test(String(name)));
      const seen = await (await fetch(server.url)).text();
      await server.close();
      console.log(JSON.stringify({ signals, seen }));`;
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], {
      env: { ...process.env, WATCH_REPORT_DEPENDENCIES: "1", NODE_TEST_CONTEXT: "child-v8" },
      timeout: 60_000,
    });
    const { signals, seen } = JSON.parse(stdout);
    assert.deepEqual(signals, []);
    assert.match(seen, /PATH/);
    assert.doesNotMatch(seen, /--input-type|WATCH_REPORT|NODE_TEST_CONTEXT/);
  });
});
