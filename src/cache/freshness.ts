/** Keeps track of whether what cached plans know of the file system is still so. */

import {
  type FactKind,
  type FileFact,
  factKey,
  isUnsettled,
  observationIn,
  orderToObserve,
  stillHolds,
} from "../plan/file-facts.js";
import { clock } from "../system/clock.js";
import { blockingVolumeOf } from "../system/find-volume.js";
import { mounts, type Volume } from "../system/mounts.js";
import { VolumeCall } from "../system/volume-queue.js";
import { hasContent, mayBeDirty } from "./mapped-writes.js";
import type { Dependent, Name, Watcher } from "./watcher.js";

/** For the changes that inotify misses, and for volumes that may block, which are not watched. */
const RECHECK_MS = 1000;

export interface Evictable {
  evict(): void;
  /** The content that it keeps in memory, if that is the file with this fingerprint as it is. */
  copyOf?(fingerprint: string): Uint8Array | undefined;
}

/** When a request left for the phases. */
export interface Departure {
  readonly epoch: number;
  readonly wallMs: number;
  readonly steadyMs: number;
}

/** A fact that one or more cached plans depend on. */
export class TrackedFact implements Dependent {
  readonly kind: FactKind;
  readonly path: string;
  readonly plans = new Set<Evictable>();
  /** When it must be looked at again. One that is not watched is looked at on every use. */
  dueMs = 0;
  names: Name[] | undefined = undefined;
  /** When another thread last began a look that found it true. On a volume that may block, there is no other look. */
  vouchedMs = Number.NEGATIVE_INFINITY;
  /** Whether it was last found on such a volume. */
  isRemote = false;
  private look: VolumeCall | undefined = undefined;
  private checkedTurn = -1;
  /** Whether the file may have had dirty pages at the last look. */
  private wasDirty = false;

  constructor(
    readonly fact: FileFact,
    private readonly owner: Freshness,
  ) {
    this.kind = fact.kind;
    this.path = fact.path;
  }

  /** Looks at the disk if it is time to, and invalidates the fact if it no longer holds. */
  confirm(): boolean {
    if (clock.steadyMs < this.dueMs || this.checkedTurn === clock.turn) return true;
    const volume = this.owner.volumeOf(this);
    this.isRemote = volume !== undefined;
    if (volume ? !this.confirmElsewhere(volume) : !(stillHolds(this.fact) && this.copyHolds())) {
      this.invalidate();
      return false;
    }
    this.checkedTurn = clock.turn;
    if (volume) this.dueMs = this.vouchedMs + RECHECK_MS / 2;
    else if (this.names) this.dueMs = clock.steadyMs + RECHECK_MS;
    return true;
  }

  invalidate(): void {
    for (const plan of this.plans) plan.evict();
    this.owner.dropIfUnused(this);
  }

  stopLooking(): void {
    this.look?.cancel();
  }

  /** Looks again halfway through its time, so that a plan in use does not lapse. */
  private confirmElsewhere(volume: Volume): boolean {
    const askedMs = clock.steadyMs;
    const ageMs = askedMs - this.vouchedMs;
    if (ageMs >= RECHECK_MS) return false;
    if (ageMs < RECHECK_MS / 2) return true;
    this.look ??= new VolumeCall(volume, orderToObserve(this.kind, this.path), (result) => {
      this.look = undefined;
      if (stillHolds(this.fact, observationIn(result))) this.vouchedMs = Math.max(this.vouchedMs, askedMs);
      else this.invalidate();
    });
    return true;
  }

  private copyHolds(): boolean {
    const { fact, wasDirty } = this;
    const isFirstLook = this.checkedTurn < 0;
    if (!wasDirty && !isFirstLook) return true;
    this.wasDirty = mayBeDirty(fact, clock.wallMs);
    if (isFirstLook) return true;
    for (const plan of this.plans) {
      const copy = plan.copyOf?.(fact.fingerprint);
      // Once written back it may have left memory too, so a worker is to read it.
      if (copy) return this.wasDirty && hasContent(fact.path, copy);
    }
    return true;
  }
}

export class Freshness {
  private readonly facts = new Map<string, TrackedFact>();
  private mountsTurn = -1;

  constructor(private readonly watcher: Watcher | undefined) {}

  get departure(): Departure {
    return { epoch: this.watcher?.epoch ?? 0, wallMs: clock.wallMs, steadyMs: clock.steadyMs };
  }

  drain(): void {
    this.watcher?.drain();
  }

  /** The volume that may block a look at the fact, if there is one. */
  volumeOf({ names, path }: TrackedFact): Volume | undefined {
    this.refreshMounts();
    return names && this.watcher?.knowsMounts ? names.at(-1)?.volume : blockingVolumeOf(path);
  }

  /** Ties a plan to its facts, adding each to `into`. False if one may have changed since the worker saw it. */
  track(plan: Evictable, facts: readonly FileFact[], departure: Departure, into: TrackedFact[]): boolean {
    this.refreshMounts();
    if (this.watcher?.knowsMounts === false) this.drain();
    for (const fact of facts) {
      const tracked = this.facts.get(factKey(fact.kind, fact.path)) ?? this.add(fact);
      tracked.plans.add(plan);
      into.push(tracked);
      if (tracked.fact.fingerprint !== fact.fingerprint) {
        // One of the two is out of date, and it may be the newcomer.
        if (this.volumeOf(tracked) || !stillHolds(tracked.fact)) tracked.invalidate();
        return false;
      }
      tracked.vouchedMs = Math.max(tracked.vouchedMs, departure.steadyMs);
      // Checked after the watch is set, so that no change can fall between the two.
      if (!tracked.confirm()) return false;
      const wasWatchedThroughout =
        tracked.names !== undefined && !tracked.isRemote && this.watcher?.epoch === departure.epoch;
      if (!wasWatchedThroughout && isUnsettled(fact, departure.wallMs)) return false;
    }
    return true;
  }

  untrack(plan: Evictable, facts: readonly TrackedFact[]): void {
    for (const tracked of facts) {
      tracked.plans.delete(plan);
      this.dropIfUnused(tracked);
    }
  }

  dropIfUnused(tracked: TrackedFact): void {
    const key = factKey(tracked.kind, tracked.path);
    if (tracked.plans.size > 0 || this.facts.get(key) !== tracked) return;
    this.facts.delete(key);
    tracked.stopLooking();
    if (tracked.names) this.watcher?.forget(tracked, tracked.names);
  }

  private refreshMounts(): void {
    if (this.mountsTurn !== clock.turn) mounts.refresh();
    this.mountsTurn = clock.turn;
  }

  private add(fact: FileFact): TrackedFact {
    const tracked = new TrackedFact(fact, this);
    tracked.names = this.watcher?.watch(tracked);
    this.facts.set(factKey(fact.kind, fact.path), tracked);
    return tracked;
  }
}
