import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { applyLoad, countErrors } from "../load/load.js";
import { type Rig, withServer } from "../measure.js";
import { pinion } from "../servers/pinion.js";
import type { Server } from "../servers/server.js";
import { writeSite } from "../site.js";
import { locate, TASKSET } from "../system/programs.js";
import { isNewClientServed } from "./clients.js";
import { atLeast, type Endurance, exactly, figure } from "./endurance.js";
import { readStatus, STATUS_DIRECTIVES } from "./server-status.js";
import { ordinaryLoad, SMALL, smallSite } from "./site.js";

const LOAD_SECONDS = 10;
const MIN_LOAD_SECONDS = 3;
const FALL_TIMEOUT_MS = 30_000;
const SAMPLE_GAP_MS = 100;
/** One wrk cannot keep a listener busy with plain cache hits, so each is given logs to write. */
const LOGS: string[] = Array(20).fill('CustomLog /dev/null "%h %t %D \\"%r\\" %>s %b"');

/** A server on one core would have no reason for a second child. */
const onBothCores = ({ cores }: Rig): Server => ({
  ...pinion,
  command: (setup) => [locate(TASKSET), "--cpu-list", `${cores.load},${cores.server}`, ...pinion.command(setup)],
});

export const following: Endurance = {
  name: "following",
  description: "a load comes and goes on two cores: the number of children, and requests lost",
  needs: [ordinaryLoad.program],
  compare({ rig, scaled }) {
    const directives = () => [...STATUS_DIRECTIVES, ...LOGS, "MaxKeepAliveRequests 0"];
    const scenario = { ...smallSite, name: "following", defaultTuning: true, httpd: { directives } };
    const site = writeSite(join(rig.workspace, "site-following"), scenario.files());
    return withServer(onBothCores(rig), { scenario, site }, rig, async ({ origin, port }) => {
      const children = () => readStatus(origin, "Processes");
      let lost = 0;
      /** Resolves to how long it took, and makes new connections meanwhile. */
      const watch = async (isOver: (count: number) => boolean, limitMs: number): Promise<number> => {
        const startedMs = performance.now();
        while (!isOver(await children()) && performance.now() - startedMs < limitMs) {
          if (!(await isNewClientServed(port, SMALL).catch(() => false))) lost++;
          await sleep(SAMPLE_GAP_MS);
        }
        return performance.now() - startedMs;
      };
      const before = await children();
      const seconds = Math.max(MIN_LOAD_SECONDS, scaled(LOAD_SECONDS));
      const [load, riseMs] = await Promise.all([
        applyLoad(ordinaryLoad, origin, seconds, rig),
        watch((count) => count > before, seconds * 1000),
      ]);
      const loaded = await children();
      const fallMs = await watch((count) => count === before, FALL_TIMEOUT_MS);
      return [
        exactly("children before", before, 1),
        atLeast("children under load", loaded, 2),
        figure("time until one was added", riseMs, "ms"),
        exactly("children afterwards", await children(), 1),
        figure("time until they had retired", fallMs / 1000, "s"),
        figure("requests that wrk counted", load.requests),
        exactly("requests lost", countErrors(load) + lost, 0),
      ];
    });
  },
};
