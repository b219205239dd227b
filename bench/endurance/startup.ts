import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import { median } from "../results/statistics.js";
import { httpd } from "../servers/httpd.js";
import { nginx } from "../servers/nginx.js";
import { pinion } from "../servers/pinion.js";
import type { Server } from "../servers/server.js";
import { type Site, writeSite } from "../site.js";
import { treePssBytes } from "../system/footprint.js";
import { type Conditions, type Endurance, type Finding, figure, mebibytes } from "./endurance.js";
import { smallSite } from "./site.js";
import { withTimedStart } from "./timed-start.js";

const SERVERS = [pinion, nginx, httpd];
const STARTS = 5;
const SETTLE_MS = 2000;

/** A shared page is divided among its users. The benchmark is one of them, for the pages of Node's binary. */
function proportionalBytes(pid: number): number {
  const bytes = treePssBytes(pid);
  if (bytes === undefined) throw new BenchError(`cannot read smaps_rollup in /proc for process ${pid} or its children`);
  return bytes;
}

async function startRepeatedly(server: Server, site: Site, { rig, scaled }: Conditions): Promise<Finding[]> {
  const timesMs: number[] = [];
  const sizes: number[] = [];
  for (let start = 0; start < scaled(STARTS); start++) {
    await withTimedStart(server, { scenario: smallSite, site }, rig, async ({ child }, startMs) => {
      timesMs.push(startMs);
      await sleep(scaled(SETTLE_MS));
      sizes.push(proportionalBytes(child.pid));
    });
  }
  return [
    figure(`${server.name}: launch to first answer`, median(timesMs), "ms"),
    mebibytes(`${server.name}: idle memory (PSS)`, median(sizes)),
  ];
}

export const startup: Endurance = {
  name: "startup",
  description: "Pinion, nginx and httpd with one worker process: median time to the first answer, and idle memory",
  needs: SERVERS.flatMap(({ needs }) => needs),
  async compare(conditions) {
    const site = writeSite(join(conditions.rig.workspace, "site-startup"), smallSite.files());
    const findings: Finding[] = [];
    for (const server of SERVERS) findings.push(...(await startRepeatedly(server, site, conditions)));
    return findings;
  },
};
