import fs from "node:fs";
import { after, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { sharedServer } from "../support/server.js";
import { FILE_TIME, Site } from "../support/site.js";
import { assertAgree } from "./agree.js";
import * as base from "./generators.js";

const HOSTS = 12;
/** A plan is not kept while its files' times are within a tick of the kernel's clock. */
const SETTLE_MS = 25;

const TOPICS = new URL("topics/", import.meta.url);
const { CLIENTS, DIRECTORIES, METHODS, runs } = base;

const oneOf = (list) => fc.noBias(fc.constantFrom(...list));
const someOf = (list, most) => fc.noBias(fc.shuffledSubarray(list, { maxLength: Math.min(most, list.length) }));

/** Draws on the topic's list three times in four, and otherwise on the base's. */
function favouring(own, common) {
  if (!own?.length) return oneOf(common);
  return fc.noBias(fc.oneof({ weight: 3, arbitrary: oneOf(own) }, oneOf(common)));
}

function scenariosOf(topic) {
  const name = favouring(Object.keys(topic.FILES ?? {}), Object.keys(base.FILES));
  const requests = fc.record({
    query: favouring(topic.QUERIES, base.QUERIES),
    method: oneOf(METHODS),
    headers: favouring(topic.HEADERS, base.HEADERS),
    localAddress: oneOf(CLIENTS),
  });
  const changes = fc.oneof(
    fc.record({ kind: oneOf(["edit", "replace"]), name, version: fc.nat(20), seconds: fc.nat(1) }),
    fc.record({ kind: fc.constant("remove"), name: fc.oneof({ weight: 2, arbitrary: name }, oneOf(DIRECTORIES)) }),
    fc.record({ kind: fc.constant("rename"), name: oneOf(DIRECTORIES), to: oneOf(DIRECTORIES) }),
  );
  return fc.record({
    host: fc.noBias(fc.nat(HOSTS - 1)),
    paths: fc.uniqueArray(favouring(topic.PATHS, base.PATHS), { minLength: 4, maxLength: 4 }),
    variants: fc.array(requests, { minLength: 1, maxLength: topic.HEADERS ? 3 : 2 }),
    steps: fc.array(changes, { minLength: 2, maxLength: 4 }),
  });
}

/** Each virtual host has a random configuration, so that one pair of servers tries many. */
function randomHosts(domain, { SNIPPETS = [] }) {
  const bodies = fc.tuple(someOf(base.SNIPPETS, SNIPPETS.length > 0 ? 3 : 8), someOf(SNIPPETS, 8));
  const selections = fc.sample(bodies, { ...runs(1), numRuns: HOSTS });
  return selections.map((lists, i) =>
    [
      "<VirtualHost *>",
      `ServerName host${i}.${domain}`,
      "DocumentRoot ${SITE}",
      ...lists.flat(),
      "</VirtualHost>",
    ].join("\n"),
  );
}

function resetFiles(site, files) {
  site.remove("htdocs");
  for (const [name, [first]] of Object.entries(files)) site.write(`htdocs/${name}`, first);
}

function applyChange(site, files, { kind, name, to, version, seconds }) {
  const file = `htdocs/${name}`;
  const content = files[name]?.[version % files[name].length];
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
  const response = await server.request(path + query, { ...options, headers: { Host: `${host}:80`, ...headers } });
  const { date, ...fields } = response.headers;
  // A lifetime that counts from the time of the request is compared as a lifetime.
  const lifetimeMs = Date.parse(fields.expires) - Date.parse(date);
  if (fields["cache-control"]?.includes(`max-age=${lifetimeMs / 1000}`)) fields.expires = lifetimeMs;
  const text = `${response.status} ${JSON.stringify(fields)}\n${response.body.toString("latin1")}`;
  const boundary = /boundary=(\w+)/.exec(fields["content-type"])?.[1];
  return boundary ? text.replaceAll(boundary, "") : text;
}

async function holdsFor(servers, { domain, topic, site, files, hosts }) {
  async function compare({ host, paths }, variants) {
    for (const variant of variants) {
      const ask = (server) =>
        Promise.all(paths.map((path) => answerOf(server, `host${host}.${domain}`, path, variant)));
      const [on, off] = await Promise.all(servers.map(ask));
      assertAgree(on, off, () => `${JSON.stringify({ paths, variant, on, off }).slice(0, 4000)}\n${hosts[host]}`);
    }
  }

  const property = fc.asyncProperty(scenariosOf(topic), async (scenario) => {
    resetFiles(site, files);
    for (const change of scenario.steps) {
      await sleep(SETTLE_MS);
      await compare(scenario, [{}, ...scenario.variants]);
      applyChange(site, files, change);
      await compare(scenario, [{}]);
    }
  });
  await fc.assert(property, { ...runs(20), endOnFailure: true });
}

/** `topics` are by their names. Each has a site and hosts of its own, on one pair of servers. */
function onTransport(transport, topics) {
  describe(`PlanCache On and Off (${transport})`, () => {
    const trials = Object.entries(topics).map(([domain, topic]) => {
      const trial = { domain, topic, site: new Site(), files: { ...base.FILES, ...topic.FILES } };
      resetFiles(trial.site, trial.files);
      after(() => trial.site.remove());
      return { ...trial, hosts: randomHosts(domain, topic) };
    });
    const lines = trials.flatMap(({ site, hosts }) => [`Define SITE ${site.path("htdocs")}`, ...hosts]);
    const servers = ["On", "Off"].map((flag) =>
      sharedServer({ transport, keepsAlive: true, config: [`PlanCache ${flag}`, ...lines].join("\n") }),
    );
    for (const trial of trials)
      it(`give the same answers for any configuration, requests and file changes (${trial.domain})`, () =>
        holdsFor(servers, trial));
  });
}

const topics = {};
for (const file of fs.readdirSync(TOPICS).sort()) topics[file.replace(".js", "")] = await import(new URL(file, TOPICS));

onTransport("native", { base: {}, ...topics });
onTransport("portable", { base: {} });
