import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { onEachTransport, startServer } from "../support/server.js";
import { FILE_TIME, Site } from "../support/site.js";
import { CLIENTS, DIRECTORIES, FILES, HEADERS, METHODS, PATHS, QUERIES, runs, SNIPPETS } from "./generators.js";

const HOSTS = 12;
/** A plan is not kept while its files' times are within a tick of the kernel's clock. */
const SETTLE_MS = 25;

const oneOf = (list) => fc.noBias(fc.constantFrom(...list));
const names = Object.keys(FILES);
const requests = fc.record({
  query: oneOf(QUERIES),
  method: oneOf(METHODS),
  headers: oneOf(HEADERS),
  localAddress: oneOf(CLIENTS),
});
const changes = fc.oneof(
  fc.record({ kind: oneOf(["edit", "replace"]), name: oneOf(names), version: fc.nat(20), seconds: fc.nat(1) }),
  fc.record({ kind: fc.constant("remove"), name: oneOf([...names, ...DIRECTORIES]) }),
  fc.record({ kind: fc.constant("rename"), name: oneOf(DIRECTORIES), to: oneOf(DIRECTORIES) }),
);
const scenarios = fc.record({
  host: fc.noBias(fc.nat(HOSTS - 1)),
  paths: fc.uniqueArray(oneOf(PATHS), { minLength: 4, maxLength: 4 }),
  variants: fc.array(requests, { minLength: 1, maxLength: 2 }),
  steps: fc.array(changes, { minLength: 2, maxLength: 4 }),
});

/** Each virtual host has a random configuration, so that one pair of servers tries many. */
function randomHosts(site) {
  const selections = fc.sample(fc.noBias(fc.shuffledSubarray(SNIPPETS, { maxLength: 8 })), {
    ...runs(1),
    numRuns: HOSTS,
  });
  const hosts = selections.map((snippets, i) =>
    ["<VirtualHost *>", `ServerName host${i}`, "DocumentRoot ${SITE}", ...snippets, "</VirtualHost>"].join("\n"),
  );
  return [`Define SITE ${site.path("htdocs")}`, ...hosts];
}

function resetFiles(site) {
  site.remove("htdocs");
  for (const name of names) site.write(`htdocs/${name}`, FILES[name][0]);
}

function applyChange(site, { kind, name, to, version, seconds }) {
  const file = `htdocs/${name}`;
  const content = FILES[name]?.[version % FILES[name].length];
  try {
    if (kind === "remove") site.remove(file);
    else if (kind === "rename") fs.renameSync(site.path(file), site.path(`htdocs/${to}`));
    else if (kind === "edit") site.write(file, content, FILE_TIME + seconds);
    else {
      site.remove("staged");
      site.write("staged", content, FILE_TIME + seconds);
      fs.renameSync(site.path("staged"), site.path(file));
    }
  } catch (error) {
    // Earlier changes can make this one impossible.
    if (!["ENOENT", "EEXIST", "EISDIR", "EINVAL", "ENOTEMPTY", "ELOOP"].includes(error.code)) throw error;
  }
}

/** The answer, less what differs between any two servers. */
async function answerOf(server, host, path, { query = "", headers, ...options }) {
  const response = await server.request(path + query, { ...options, headers: { Host: `host${host}:80`, ...headers } });
  const { date, ...fields } = response.headers;
  const text = `${response.status} ${JSON.stringify(fields)}\n${response.body.toString("latin1")}`;
  const boundary = /boundary=(\w+)/.exec(fields["content-type"])?.[1];
  return boundary ? text.replaceAll(boundary, "") : text;
}

onEachTransport("PlanCache On and Off", (options) => {
  it("give the same answers for any configuration, requests and file changes", async (t) => {
    const site = new Site();
    t.after(() => site.remove());
    resetFiles(site);
    const [definition, ...hosts] = randomHosts(site);
    const start = (flag) =>
      startServer(t, { ...options, config: [`PlanCache ${flag}`, definition, ...hosts].join("\n") });
    const servers = await Promise.all(["On", "Off"].map(start));

    async function compare({ host, paths }, variants) {
      for (const variant of variants) {
        const ask = (server) => Promise.all(paths.map((path) => answerOf(server, host, path, variant)));
        const [on, off] = await Promise.all(servers.map(ask));
        assert.deepEqual(on, off, `${JSON.stringify({ paths, variant, on, off }).slice(0, 4000)}\n${hosts[host]}`);
      }
    }

    const property = fc.asyncProperty(scenarios, async (scenario) => {
      resetFiles(site);
      for (const change of scenario.steps) {
        await sleep(SETTLE_MS);
        await compare(scenario, [{}, ...scenario.variants]);
        applyChange(site, change);
        await compare(scenario, [{}]);
      }
    });
    await fc.assert(property, { ...runs(20), endOnFailure: true });
  });
});
