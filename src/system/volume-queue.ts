/** Each volume has its own queue of background calls and a few at work, so a hung one holds up only itself. */
import type { Addon } from "./addon.js";
import { AddonCalls, type Done, Operation, type Order, poolCalls, type Wait } from "./background-calls.js";
import type { Volume } from "./mounts.js";

let calls = poolCalls;
let blockingCalls = 0;
/** Those that have calls, by their volumes' ids. */
const queues = new Map<number, Queue>();

interface Queue {
  readonly volume: Volume;
  readonly waiting: Set<VolumeCall>;
  /** Oldest first. */
  readonly running: Set<VolumeCall>;
}

export function useAddonForVolumes(addon: Addon): void {
  calls = new AddonCalls(addon);
}

function startWaiting(): void {
  for (const [id, { volume, waiting, running }] of queues) {
    for (const call of waiting) {
      if (running.size >= calls.maxPerVolume || (volume.mayBlock && blockingCalls >= calls.maxBlocking)) break;
      call.start();
    }
    if (waiting.size + running.size === 0) queues.delete(id);
  }
}

export class VolumeCall {
  startedMs = 0;
  private readonly queue: Queue;
  private waitForEnd: Wait | undefined;

  /** `done` is called later, or from inside `wait`. */
  constructor(
    volume: Volume,
    private readonly order: Order,
    private done: Done | undefined,
  ) {
    this.queue = queues.get(volume.id) ?? { volume, waiting: new Set(), running: new Set() };
    queues.set(volume.id, this.queue);
    this.queue.waiting.add(this);
    startWaiting();
  }

  /** Starts it now if it still waits for its turn. */
  start(): void {
    const { volume, waiting, running } = this.queue;
    if (!waiting.delete(this)) return;
    running.add(this);
    blockingCalls += Number(volume.mayBlock);
    this.startedMs = performance.now();
    this.waitForEnd = calls.start(this.order, (result) => {
      this.waitForEnd = undefined;
      if (!this.done && typeof result !== "string" && result.openedFd !== undefined)
        closeInBackground(volume, result.openedFd);
      running.delete(this);
      blockingCalls -= Number(volume.mayBlock);
      startWaiting();
      this.done?.(result);
    });
  }

  /** Blocks until it ends, for at most so long. Never for the listener. */
  wait(ms: number): void {
    this.waitForEnd?.(ms);
  }

  /** `done` will not be called. */
  cancel(): void {
    this.done = undefined;
    this.queue.waiting.delete(this);
  }
}

export function closeInBackground(volume: Volume, fd: number): void {
  new VolumeCall(volume, { operation: Operation.Close, fd }, undefined);
}

/** For how long the volume has left a call of this thread's unanswered. Undefined if it has none. */
export function unansweredMs(volume: Volume): number | undefined {
  const [oldest] = queues.get(volume.id)?.running ?? [];
  return oldest && performance.now() - oldest.startedMs;
}

export const volumesInUse = (): Volume[] => Array.from(queues.values(), ({ volume }) => volume);
