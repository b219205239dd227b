import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import { median } from "../results/statistics.js";
import { httpd } from "../servers/httpd.js";
import { nginx } from "../servers/nginx.js";
import { pinion } from "../servers/pinion.js";
import { type Site, writeSite } from "../site.js";
import { treePssBytes } from "../system/footprint.js";
import { type Conditions, type Endurance, type Finding, figure, mebibytes } from "./endurance.js";
import { smallSite } from "./site.js";
import { bareNode, pinionAsOnDebian, pinionServe } from "./startup-servers.js";
import { type Launchable, timeReload, withTimedStart } from "./timed-start.js";

const SERVERS = [bareNode, pinionAsOnDebian, pinionServe, pinion, nginx, httpd];
const STARTS = 5;
const SETTLE_MS = 2000;

/** A shared page is divided among its users. The benchmark is one of them, for the pages of Node's binary. */
function proportionalBytes(pid: number): number {
  const bytes = treePssBytes(pid);
  if (bytes === undefined) throw new BenchError(`cannot read smaps_rollup in /proc for process ${pid} or its children`);
  return bytes;
}

interface Start {
  readonly server: Launchable;
  readonly startMs: number;
  readonly bytes: number;
  /** Taken only with Debian's modules. */
  readonly reloadMs: number;
}

function startOnce(server: Launchable, site: Site, { rig, scaled }: Conditions): Promise<Start> {
  return withTimedStart(server, { scenario: smallSite, site }, rig, async (running, startMs) => {
    await sleep(scaled(SETTLE_MS));
    const bytes = proportionalBytes(running.child.pid);
    return { server, startMs, bytes, reloadMs: server === pinionAsOnDebian ? await timeReload(running) : Number.NaN };
  });
}

function findingsOf(starts: readonly Start[]): Finding[] {
  const usual = (server: Launchable, what: Exclude<keyof Start, "server">): number =>
    median(starts.filter((start) => start.server === server).map((start) => start[what]));
  const overBare = (server: Launchable, what: "startMs" | "bytes"): number =>
    usual(server, what) / usual(bareNode, what);
  const reloadMs = usual(pinionAsOnDebian, "reloadMs");
  return [
    ...SERVERS.flatMap((server) => [
      figure(`${server.name}: launch to first answer`, usual(server, "startMs"), "ms"),
      mebibytes(`${server.name}: idle memory (PSS)`, usual(server, "bytes")),
    ]),
    ...[pinionAsOnDebian, pinionServe].flatMap((server) => [
      figure(`${server.name}: time over node:http's`, overBare(server, "startMs"), "×"),
      figure(`${server.name}: memory over node:http's`, overBare(server, "bytes"), "×"),
    ]),
    figure(`${pinionAsOnDebian.name}: graceful reload`, reloadMs, "ms"),
  ];
}

export const startup: Endurance = {
  name: "startup",
  description: "Pinion, a bare node:http server, nginx and httpd: time to the first answer, idle memory, and a reload",
  needs: [nginx, httpd].flatMap(({ needs }) => needs),
  async compare(conditions) {
    const site = writeSite(join(conditions.rig.workspace, "site-startup"), smallSite.files());
    const starts: Start[] = [];
    // In turns, so that a change in the machine's speed touches all alike.
    for (let round = 0; round < conditions.scaled(STARTS); round++)
      for (const server of SERVERS) starts.push(await startOnce(server, site, conditions));
    return findingsOf(starts);
  },
};
