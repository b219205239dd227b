import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { serve } from "pinion-httpd";
import { cached, runOf, withProbe } from "../support/probe.js";
import { sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

const moduleOf = (members) => `import * as api from "${import.meta.resolve("pinion-httpd")}";
  export default api.defineModule({ ${members} });`;
const at = (path, line) => `<Location /${path}>\n${line}\n</Location>\n`;

describe("caching with a user's module", () => {
  const providing = (name, cacheable) =>
    moduleOf(`name: "${name}", cacheable: ${cacheable}, provides: [
      api.OUTPUT_FILTERS.provide("${name}", { stage: 10, apply: (request, body) => body }),
      api.INPUT_FILTERS.provide("${name}", { apply: (request, body) => body }),
      api.REQUIREMENTS.provide("${name}", () => () => "granted")]`);
  const uses = ["SetOutputFilter", "SetInputFilter", "Require"];
  const cases = uses.flatMap((use) => ["pure", "plain"].map((name) => [`${name}-${use}`, `${use} ${name}`]));
  const server = sharedServer(
    withProbe({
      files: {
        "pure.mjs": providing("pure", true),
        "plain.mjs": providing("plain", undefined),
        ...Object.fromEntries(cases.map(([path]) => [`htdocs/${path}`, "a"])),
      },
      config: `LoadModule pure pure.mjs\nLoadModule plain plain.mjs\n${cases.map((one) => at(...one)).join("")}`,
    }),
  );

  for (const use of uses) {
    it(`goes on under ${use} only if the module declares it`, async () => {
      assert.equal((await cached(server, `/pure-${use}`)).text, "a");
      const runs = new Set();
      for (let count = 0; count < 5; count++) runs.add(await runOf(server, `/plain-${use}`));
      assert.equal(runs.size, 5);
    });
  }

  it("runs an undeclared hook for every request, and its edit after a graceful restart", async (t) => {
    const counter = (word) =>
      `let runs = 0; ${moduleOf(`name: "count", handler: (request) => request.send("${word} " + ++runs)`)}`;
    const own = await startServer(t, { files: { "m.mjs": counter("old") }, config: "LoadModule count m.mjs" });
    for (let run = 1; run <= 5; run++) assert.equal((await own.get("/count")).text, `old ${run}`);
    own.write("m.mjs", counter("new"));
    own.run.child.kill("SIGUSR1");
    await until(async () => (await own.get("/count").catch(() => ({}))).text?.startsWith("new"), "the edited module");
  });
});

describe("a failing module", () => {
  const source = moduleOf(`name: "faulty", cacheable: true,
    handler: (request) => ({
      "/throw"() { throw new Error("thrown é"); },
      "/reject": () => Promise.reject(new Error("rejected")),
      "/verdict": () => "fine",
      "/refuse"() { throw new api.Refusal(410); },
      "/early": () => request.send((async function* () { throw new Error("at once"); })()),
      "/number": () => request.send((async function* () { yield 7; })()),
      "/late": () => request.send((async function* () { yield "a"; yield api.FLUSH; throw new Error("later"); })()),
    })[request.uri]?.(),
    provides: [
      api.OUTPUT_FILTERS.provide("out", { stage: 10, apply: () => "text" }),
      api.INPUT_FILTERS.provide("in", { apply() { throw new Error("no input"); } }),
      api.REQUIREMENTS.provide("vague", () => () => true)]`);
  const server = sharedServer({
    files: { "faulty.mjs": source, "htdocs/out": "a" },
    config: `LoadModule faulty faulty.mjs
      ${at("out", "SetOutputFilter out")}${at("in", "SetInputFilter in")}${at("vague", "Require vague")}`,
  });
  const logged = (cause) => server.logged(new RegExp(`\\[faulty:error\\].*${cause}.*\\s*at `));
  const causes = {
    throw: "thrown",
    reject: "rejected",
    verdict: "handler returned fine",
    early: "at once",
    number: "type number",
    out: "a body must be",
    in: "no input",
    vague: "returned true",
  };

  for (const [path, cause] of Object.entries(causes)) {
    it(`gives a 500, and logs its name and stack: ${cause}`, async () => {
      assert.equal(await server.status(`/${path}`), 500);
      await logged(cause);
    });
  }

  it("cuts a response that has begun", async () => {
    await assert.rejects(server.get("/late"));
    await logged("later");
  });

  it("answers with a Refusal's status", async () => {
    assert.equal(await server.status("/refuse"), 410);
  });
});

describe("a module that cannot be used", () => {
  const directive = (name, members) => moduleOf(`name: "m", directives: { ${name}: { ${members} } }`);
  const faults = [
    ["export default 1", /must be the result of defineModule/],
    ["export default {", /SyntaxError/],
    [moduleOf('name: "other"'), /holds the module "other"/],
    [moduleOf('name: "m", handlr() {}'), /no "handlr"; did you mean handler/],
    [directive("Mine", "read() {}"), /Mine needs a context/],
    [directive("Listen", 'context: "global", read() {}'), /already has Listen/],
    [directive("Mine", 'context: "global", async read() {}'), /read cannot be async/],
    [directive("Mine", 'context: "global", read() { throw new Error("é") }'), /:2: .* failed to read Mine: Error: é/],
  ];
  for (const [source, message] of faults) {
    it(`is refused: ${message.source}`, async (t) => {
      const site = new Site({ "m.mjs": source });
      t.after(() => site.remove());
      const directives = ["LoadModule m m.mjs", "Mine"];
      await assert.rejects(serve({ root: site.root, port: 0, directives }), { name: "ConfigError", message });
    });
  }
});
