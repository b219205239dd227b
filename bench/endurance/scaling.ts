import { join } from "node:path";
import { applyLoad, countErrors } from "../load/load.js";
import { type ListedRequest, requestList } from "../load/request-list.js";
import { manyFiles } from "../many-files.js";
import type { Scenario } from "../scenario.js";
import { pinion } from "../servers/pinion.js";
import { quote } from "../servers/server.js";
import { writeSite } from "../site.js";
import { treeCpuSeconds } from "../system/cpu-time.js";
import { type Conditions, type Endurance, exactly, type Finding, figure } from "./endurance.js";
import { ordinaryLoad, SMALL, smallSite } from "./site.js";
import { withTimedStart } from "./timed-start.js";

const GROWTH = 10;
/** For the warm-up, and again for the measurement. */
const SECONDS = 2;

interface Dimension {
  readonly name: string;
  readonly smaller: number;
  scenario(count: number): Scenario;
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

const spreadOver = (count: number, request: (index: number) => ListedRequest) =>
  requestList({ connections: ordinaryLoad.connections, requests: () => upTo(count).map(request) });

function withFiles(count: number): Scenario {
  const scenario = manyFiles("files", count);
  return { ...scenario, files: () => [...smallSite.files(), ...scenario.files()] };
}

/** Each has a page of its own, so that a request which reaches the wrong host counts as an error. */
function withHosts(count: number): Scenario {
  const host = (index: number, documentRoot: string) => [
    "<VirtualHost *>",
    `ServerName site-${index}.test`,
    `Alias /page-${index} ${quote(join(documentRoot, SMALL))}`,
    "</VirtualHost>",
  ];
  return {
    ...smallSite,
    httpd: { directives: (documentRoot) => upTo(count).flatMap((index) => host(index, documentRoot)) },
    load: spreadOver(count, (index) => ({ path: `/page-${index}`, headers: { Host: `site-${index}.test` } })),
  };
}

function withRules(count: number): Scenario {
  const rules = upTo(count).map((index) => `RewriteRule ^/old-${index}/?$ /${SMALL} [L]`);
  return {
    ...smallSite,
    httpd: { directives: () => ["RewriteEngine On", ...rules] },
    load: spreadOver(count, (index) => ({ path: `/old-${index}` })),
  };
}

/** A cached plan hides the search among hosts and rules, which each first request still pays for. */
const uncached = ({ name, smaller, scenario }: Dimension): Dimension => ({
  name: `${name}, PlanCache Off`,
  smaller,
  scenario: (count) => ({ ...scenario(count), pinionDirectives: ["PlanCache Off"] }),
});

const HOSTS: Dimension = { name: "virtual hosts", smaller: 100, scenario: withHosts };
const RULES: Dimension = { name: "rewrite rules", smaller: 100, scenario: withRules };
const DIMENSIONS = [
  { name: "files", smaller: 1000, scenario: withFiles },
  HOSTS,
  uncached(HOSTS),
  RULES,
  uncached(RULES),
];

function measureCase(scenario: Scenario, { rig, scaled }: Conditions) {
  const site = writeSite(join(rig.workspace, `site-scaling-${scenario.name}`), scenario.files());
  return withTimedStart(pinion, { scenario, site }, rig, async ({ child, origin }, startMs) => {
    const load = () => applyLoad(scenario.load, origin, scaled(SECONDS), rig);
    const warmUp = await load();
    const before = treeCpuSeconds(child.pid);
    const measured = await load();
    const perCpuSecond = Math.round(measured.requests / (treeCpuSeconds(child.pid) - before));
    return { startMs, perCpuSecond, errors: countErrors(warmUp, measured) };
  });
}

async function grow({ name, smaller, scenario }: Dimension, conditions: Conditions): Promise<Finding[]> {
  const few = conditions.scaled(smaller);
  const small = await measureCase(scenario(few), conditions);
  const large = await measureCase(scenario(few * GROWTH), conditions);
  return [
    figure(`${few} ${name}: requests per CPU-second`, small.perCpuSecond),
    figure(`${few * GROWTH} ${name}: requests per CPU-second`, large.perCpuSecond),
    figure("  against the smaller case", large.perCpuSecond / small.perCpuSecond, "×"),
    figure(`${few} ${name}: start-up`, small.startMs, "ms"),
    figure(`${few * GROWTH} ${name}: start-up`, large.startMs, "ms"),
    figure("  against the smaller case", large.startMs / small.startMs, "×"),
    exactly(`${name}: errors`, small.errors + large.errors, 0),
  ];
}

export const scaling: Endurance = {
  name: "scaling",
  description: "ten times the files, virtual hosts or rewrite rules: requests per CPU-second and start-up time",
  needs: [ordinaryLoad.program],
  async compare(conditions) {
    const findings: Finding[] = [];
    for (const dimension of DIMENSIONS) findings.push(...(await grow(dimension, conditions)));
    return findings;
  },
};
