import fs from "node:fs";
import type { Delivery } from "../plan/plan.js";
import type { Addon } from "../system/addon.js";
import { Operation } from "../system/background-calls.js";
import { clock } from "../system/clock.js";
import { volumeOfDescriptor } from "../system/find-volume.js";
import { countPiece } from "../system/garbage.js";
import { mounts, type Volume } from "../system/mounts.js";
import { closeInBackground, VolumeCall } from "../system/volume-queue.js";

/** The kernel evicts what has gone unread for longest, so a range that was just sent is not asked about again. */
const RESIDENT_MS = 1000;
/** The last close of a deleted file frees its blocks, which takes long for a large one. */
const MAX_QUICK_CLOSE_BYTES = 4 << 20;
const NOTHING = new Uint8Array(0);

/** An open file on the listener. It closes when the last plan and response that use it are done. */
export class HeldFile {
  /** When a response or a plan last took hold of it. */
  usedMs = clock.steadyMs;
  private holders = 1;
  private address: number | undefined = undefined;
  private knownVolume: Volume | undefined = undefined;
  private readonly mayBlock: boolean;
  private readonly resident = { start: 0, end: 0, untilMs: 0.5 };

  constructor(
    readonly fd: number,
    readonly size: number,
    public delivery: Delivery,
    private readonly addon: Addon | undefined,
  ) {
    this.mayBlock = mounts.hasBlocking && this.volume.mayBlock;
  }

  private get volume(): Volume {
    this.knownVolume ??= volumeOfDescriptor(this.fd);
    return this.knownVolume;
  }

  isResident(start: number, end: number): boolean {
    if (this.mayBlock) return false;
    const { resident } = this;
    const adjoins = clock.steadyMs < resident.untilMs && start >= resident.start && start <= resident.end;
    if (adjoins && end <= resident.end) return true;
    if (this.addon?.isResident(this.fd, start, end - start) === 0) return false;
    resident.end = end;
    if (adjoins) return true;
    resident.start = start;
    resident.untilMs = clock.steadyMs + RESIDENT_MS;
    return true;
  }

  read(start: number, maxBytes: number, done: (bytes: Uint8Array) => void): void {
    this.hold();
    new VolumeCall(this.volume, { operation: Operation.Read, fd: this.fd, start, maxBytes }, (result) => {
      const bytes = (typeof result !== "string" && result.content) || NOTHING;
      clock.advance();
      countPiece(bytes);
      done(bytes);
      this.release();
    });
  }

  mapping(): number {
    this.address ??= Math.max(0, this.addon?.map(this.fd, this.size) ?? 0);
    return this.address;
  }

  hold(): this {
    this.holders++;
    this.usedMs = clock.steadyMs;
    return this;
  }

  release(): void {
    if (--this.holders > 0) return;
    if (this.address) this.addon?.unmap(this.address, this.size);
    if (this.mayBlock || this.size > MAX_QUICK_CLOSE_BYTES) closeInBackground(this.volume, this.fd);
    else fs.closeSync(this.fd);
  }
}
