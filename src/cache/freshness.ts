/** Keeps track of whether what cached plans know of the file system is still so. */
import { type FactKind, type FileFact, factKey, isUnsettled, stillHolds } from "../plan/file-facts.js";
import { clock } from "../system/clock.js";
import type { Dependent, Name, Watcher } from "./watcher.js";

/** For the changes that inotify misses, such as those on a network mount. */
const RECHECK_MS = 1000;

export interface Evictable {
  evict(): void;
}

/** When a request left for the phases. */
export interface Departure {
  readonly epoch: number;
  readonly wallMs: number;
}

/** A fact that one or more cached plans depend on. */
export class TrackedFact implements Dependent {
  readonly kind: FactKind;
  readonly path: string;
  readonly plans = new Set<Evictable>();
  /** When it must be looked at again. One that is not watched is looked at on every use. */
  dueMs = 0;
  names: Name[] | undefined;
  private checkedTurn = -1;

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
    if (!stillHolds(this.fact)) {
      this.invalidate();
      return false;
    }
    this.checkedTurn = clock.turn;
    if (this.names) this.dueMs = clock.steadyMs + RECHECK_MS;
    return true;
  }

  invalidate(): void {
    for (const plan of this.plans) plan.evict();
    this.owner.dropIfUnused(this);
  }
}

export class Freshness {
  private readonly facts = new Map<string, TrackedFact>();

  constructor(private readonly watcher: Watcher | undefined) {}

  get departure(): Departure {
    return { epoch: this.watcher?.epoch ?? 0, wallMs: clock.wallMs };
  }

  drain(): void {
    this.watcher?.drain();
  }

  /** Ties a plan to its facts, adding each to `into`. False if one may have changed since the worker saw it. */
  track(plan: Evictable, facts: readonly FileFact[], departure: Departure, into: TrackedFact[]): boolean {
    for (const fact of facts) {
      const tracked = this.facts.get(factKey(fact.kind, fact.path)) ?? this.add(fact);
      tracked.plans.add(plan);
      into.push(tracked);
      if (tracked.fact.fingerprint !== fact.fingerprint) {
        // One of the two is out of date, and it may be the newcomer.
        if (!stillHolds(tracked.fact)) tracked.invalidate();
        return false;
      }
      // Checked after the watch is set, so that no change can fall between the two.
      if (!tracked.confirm()) return false;
      const wasWatchedThroughout = tracked.names !== undefined && this.watcher?.epoch === departure.epoch;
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
    if (tracked.names) this.watcher?.forget(tracked, tracked.names);
  }

  private add(fact: FileFact): TrackedFact {
    const tracked = new TrackedFact(fact, this);
    tracked.names = this.watcher?.watch(tracked);
    this.facts.set(factKey(fact.kind, fact.path), tracked);
    return tracked;
  }
}
