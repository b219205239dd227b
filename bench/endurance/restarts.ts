import { createReadStream } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../errors.js";
import { countErrors } from "../load/load.js";
import type { Running } from "../measure.js";
import { ACCESS_LOG } from "../servers/server.js";
import { PinnedProcess } from "../system/pinned-process.js";
import { locate } from "../system/programs.js";
import { isNewClientServed } from "./clients.js";
import { atMost, type Endurance, exactly, figure } from "./endurance.js";
import { readStatus, STATUS_DIRECTIVES } from "./server-status.js";
import { ordinaryLoad, SMALL } from "./site.js";

const RESTARTS = 10;
const GAP_MS = 1000;
const RESTART_TIMEOUT_MS = 30_000;
const PROBE_GAP_MS = 5;
/** wrk is interrupted when the restarts are over, long before this. */
const WRK_SECONDS = 86_400;

async function restartGracefully({ child, origin }: Running): Promise<void> {
  const generation = () => readStatus(origin, "ParentServerMPMGeneration");
  const old = await generation();
  process.kill(child.pid, "SIGUSR1");
  for (const deadlineMs = performance.now() + RESTART_TIMEOUT_MS; performance.now() < deadlineMs; await sleep(50)) {
    if ((await generation()) > old) return;
  }
  throw new BenchError(`a graceful restart did not finish within ${RESTART_TIMEOUT_MS / 1000} s`);
}

async function restartRepeatedly(server: Running, count: number, gapMs: number): Promise<void> {
  await sleep(gapMs);
  for (let done = 0; done < count; done++) {
    await restartGracefully(server);
    await sleep(gapMs);
  }
}

/** wrk does not count its last requests, which could hide as many lost lines. These requests are counted exactly. */
async function probeDuring(work: Promise<void>, port: number): Promise<boolean[]> {
  const outcomes: boolean[] = [];
  const isOver = work.then(() => true);
  while (!(await Promise.race([isOver, sleep(PROBE_GAP_MS, false)]))) {
    outcomes.push(await isNewClientServed(port, `${SMALL}?probe`).catch(() => false));
  }
  return outcomes;
}

async function countLines(log: string): Promise<{ ofWrk: number; ofProbes: number }> {
  const counts = { ofWrk: 0, ofProbes: 0 };
  for await (const line of createInterface(createReadStream(log))) {
    if (line.includes(`"GET /${SMALL} HTTP/1.1" 200 `)) counts.ofWrk++;
    else if (line.includes(`"GET /${SMALL}?probe HTTP/1.1" 200 `)) counts.ofProbes++;
  }
  return counts;
}

export const restarts: Endurance = {
  name: "restarts",
  description: "ten graceful restarts under wrk: errors, and log lines against requests",
  needs: [ordinaryLoad.program],
  directives: STATUS_DIRECTIVES,
  accessLog: true,
  async run(server, { scaled, rig }) {
    const { program, args, parse, connections } = ordinaryLoad;
    const count = scaled(RESTARTS);
    const wrk = new PinnedProcess(
      [locate(program), ...args(server.origin, WRK_SECONDS, rig.workspace)],
      rig.cores.load,
    );
    try {
      const probes = await probeDuring(restartRepeatedly(server, count, scaled(GAP_MS)), server.port);
      if (wrk.ending) throw new BenchError(`wrk ${wrk.ending}\n${wrk.output}`);
      process.kill(wrk.pid, "SIGINT");
      await wrk.wait(RESTART_TIMEOUT_MS);
      const load = parse(wrk.output, rig.workspace);
      const { requests, errors, p99Ms } = load;
      await server.child.stop();
      const lines = await countLines(join(server.serverRoot, ACCESS_LOG));
      // One line is from the check that the server got at its start.
      const surplus = lines.ofWrk - 1 - requests;
      const served = probes.filter(Boolean).length;
      return [
        figure("restarts", count),
        figure("requests that wrk counted", requests),
        figure("p99 latency", p99Ms, "ms"),
        exactly("errors", countErrors(load), 0),
        ...errors.map((error) => figure(`  ${error.kind}`, error.count)),
        exactly("log lines missing", Math.max(0, -surplus), 0),
        atMost("lines for requests in flight at the end", Math.max(0, surplus), connections),
        exactly("new connections served", served, probes.length),
        exactly("log lines for those", lines.ofProbes, served),
      ];
    } finally {
      await wrk.stop();
    }
  },
};
