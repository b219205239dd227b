import type { Addon } from "../../system/addon.js";

/** With the listener's tick, 600 ms: longer than a collection or a burst, and short enough to act within a second. */
const SAMPLES_KEPT = 3;

/** How much of the recent past the listener, or else the worker threads together, spent working: from 0 to 1. */
export class Utilisation {
  private readonly samples: number[] = Array(SAMPLES_KEPT).fill(0);
  private last: ReturnType<Utilisation["read"]> | undefined = undefined;

  constructor(
    private readonly addon: Addon | undefined,
    private readonly workerThreads: number,
  ) {}

  get recent(): number {
    return this.samples.reduce((total, sample) => total + sample) / SAMPLES_KEPT;
  }

  sample(): void {
    const { last } = this;
    const now = this.read();
    this.last = now;
    if (!last || now.atMs === last.atMs) return;
    const listenerMs = now.listenerMs - last.listenerMs;
    const workerMs = (now.cpuMs - last.cpuMs - listenerMs) / this.workerThreads;
    this.samples.shift();
    this.samples.push(Math.min(1, Math.max(0, listenerMs, workerMs) / (now.atMs - last.atMs)));
  }

  private read(): { atMs: number; listenerMs: number; cpuMs: number } {
    const { user, system } = process.cpuUsage();
    return {
      atMs: performance.now(),
      listenerMs: performance.eventLoopUtilization().active - (this.addon?.waitedMicros() ?? 0) / 1000,
      cpuMs: (user + system) / 1000,
    };
  }
}
