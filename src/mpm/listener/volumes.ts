import type { Logs } from "../../log/logs.js";
import { unansweredMs, volumesInUse } from "../../system/volume-queue.js";

const MAX_SILENCE_MS = 10_000;

/** Names each volume that keeps downloads waiting, before they time out. */
export function reportSilentVolumes(logs: Logs, timeoutMs: number): void {
  for (const volume of volumesInUse()) {
    if ((unansweredMs(volume) ?? 0) < Math.min(MAX_SILENCE_MS, timeoutMs / 2)) continue;
    logs.sayRarely("error", `the volume at ${volume.mountPoint} does not answer, so its requests may time out`);
  }
}
