import type { CacheLimits } from "../config/policy.js";
import { toBuffer } from "../http/bytes.js";
import { hashText } from "../http/hash.js";
import type { Peer } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { Fetched } from "../plan/errand.js";
import { isPlainPath } from "../plan/path-tests.js";
import type { Plan, Recording } from "../plan/plan.js";
import { clock } from "../system/clock.js";
import { type Content, FileCache, HeldFile } from "./content.js";
import { Demand } from "./demand.js";
import { DirectoryPlan } from "./directory-plan.js";
import type { Departure, Freshness, TrackedFact } from "./freshness.js";
import { InputTree, Leaf } from "./input-tree.js";
import { ReadyPlan } from "./ready-plan.js";

/** Rough heap costs of the objects around a plan, each input and each fact. */
const ENTRY_BYTES = 1000;
const READ_BYTES = 100;
const FACT_BYTES = 700;
/** No plan may take more than this share of the memory. */
const MAX_SHARE = 1 / 8;
const SIGHTINGS = 4096;
/** Each use lets an entry survive one round of eviction, up to this many. */
const MAX_CREDIT = 3;
const NO_BYTES = new Uint8Array(0);

class Entry extends Leaf {
  readonly facts: TrackedFact[] = [];
  ready: ReadyPlan | undefined = undefined;
  directory: DirectoryPlan | undefined = undefined;
  dueMs = 0;
  credit = 0;

  constructor(
    private readonly cache: PlanCache,
    readonly contentKey: string | symbol,
    readonly costBytes: number,
    readonly validUntilMs: number,
  ) {
    super();
  }

  evict(): void {
    this.cache.remove(this);
  }

  copyOf(fingerprint: string): Uint8Array | undefined {
    const body = this.ready?.plan.body;
    return this.contentKey === fingerprint && body?.kind === "bytes" ? body.bytes : undefined;
  }
}

function costOf(path: string, plan: Plan, { reads, facts, name }: Recording): number {
  let bytes = ENTRY_BYTES + path.length + 3 * (plan.fields.length + (plan.errand?.length ?? 0));
  for (const { input, value, verdict } of reads)
    bytes += READ_BYTES + input.length + ((verdict?.result ?? value)?.length ?? 0);
  for (const fact of facts) bytes += FACT_BYTES + 2 * fact.path.length;
  bytes += name?.listing?.length ?? 0;
  for (const { text } of plan.messages) bytes += text.length;
  for (const { template } of plan.logs) bytes += template.length;
  return bytes;
}

function hashOf(path: string, { reads }: Recording): number {
  const texts = reads.map(({ value = "", verdict }) => verdict?.result ?? value);
  return texts.reduce((hash, text) => hashText(text, text.length, hash), hashText(path));
}

/** A request's path, and whether the plan is for an errand's reply. Those are kept apart from the one that asks for it. */
export interface Occasion {
  readonly path: string;
  readonly followsErrand: boolean;
}

/** The key of all families. No path holds a space. */
const FAMILIES = "all families";

function findFamily(tree: InputTree<Entry>, head: RequestHead, peer: Peer, fetched?: Fetched): Entry | undefined {
  return tree.hasAny(FAMILIES) && isPlainPath(head.path) ? tree.find(FAMILIES, head, peer, fetched) : undefined;
}

/** Plans by the inputs that they were made from, bounded in entries, bytes and descriptors. */
export class PlanCache {
  private readonly forRequests = new InputTree<Entry>();
  private readonly forReplies = new InputTree<Entry>();
  /** In the order that eviction considers them. */
  private readonly entries = new Set<Entry>();
  private readonly files = new FileCache();
  private readonly sightings = new Int32Array(SIGHTINGS);
  private readonly demand = new Demand();
  private ownBytes = 0;

  constructor(
    private readonly limits: CacheLimits,
    readonly freshness: Freshness,
  ) {}

  get size(): { entries: number; bytes: number; descriptors: number } {
    return { entries: this.entries.size, bytes: this.ownBytes + this.files.bytes, descriptors: this.files.descriptors };
  }

  find(head: RequestHead, peer: Peer, fetched?: Fetched): ReadyPlan | undefined {
    const { forRequests, forReplies } = this;
    // A hot file's plan is exact and must cost no test, while a reply's is mostly a family's.
    const entry =
      fetched === undefined
        ? (forRequests.find(head.path, head, peer, undefined) ?? findFamily(forRequests, head, peer))
        : (findFamily(forReplies, head, peer, fetched) ?? forReplies.find(head.path, head, peer, fetched));
    if (entry === undefined) return undefined;
    if ((clock.steadyMs >= entry.dueMs || clock.wallMs >= entry.validUntilMs) && !this.confirm(entry)) return undefined;
    if (entry.credit < MAX_CREDIT) entry.credit++;
    if (entry.directory === undefined) return entry.ready;
    // The miss brings a hot file a plan of its own, which costs no system call.
    return this.demand.isHot(head.path) ? undefined : entry.directory.planFor(head.path);
  }

  /** Counts a miss, and says whether to ask for a plan that the path's directory can share. */
  isInLongTail(path: string): boolean {
    return this.limits.isEnabled && this.demand.isInLongTail(path);
  }

  /** Keeps a plan if it is still true and there is room. The caller's hold on `content` is unaffected. */
  offer(occasion: Occasion, plan: Plan, content: Content, recording: Recording, departure: Departure): void {
    if (!this.limits.isEnabled) return;
    if (recording.name?.etagParts === undefined) this.keep(occasion, plan, content, recording, departure);
    else this.keep(occasion, { ...plan, body: { kind: "bytes", bytes: NO_BYTES } }, NO_BYTES, recording, departure);
  }

  private keep(occasion: Occasion, plan: Plan, content: Content, recording: Recording, departure: Departure): void {
    const tree = occasion.followsErrand ? this.forReplies : this.forRequests;
    const path = recording.isForFamily ? FAMILIES : occasion.path;
    tree.learn(recording.reads);
    const contentKey = (plan.body.kind !== "stream" && plan.body.key) || Symbol();
    const isShared = this.files.has(contentKey);
    const entry = new Entry(this, contentKey, costOf(path, plan, recording), recording.validUntilMs);
    const bytes = entry.costBytes + (isShared || content instanceof HeldFile ? 0 : content.length);
    const descriptors = !isShared && content instanceof HeldFile ? 1 : 0;
    if (bytes > this.limits.maxBytes * MAX_SHARE || tree.has(path, recording.reads)) return;
    // A full cache takes only what is asked for twice, so a stream of unique URLs evicts nothing.
    const pinsFile = plan.isPinned && !isShared;
    if (!pinsFile && !this.hasRoom(bytes, descriptors) && !this.wasSeen(hashOf(path, recording))) return;
    // Making room may evict the copy that this plan was to share, and then the room is too small.
    if (!this.makeRoom(bytes, descriptors) || isShared !== this.files.has(contentKey)) return;

    this.freshness.drain();
    if (!this.freshness.track(entry, recording.facts, departure, entry.facts)) return this.remove(entry);
    // A copy, because a substring would keep the whole request in memory.
    tree.add(toBuffer(path).toString("latin1"), recording.reads, entry);
    const kept = this.files.add(contentKey, content);
    entry.ready = new ReadyPlan(
      kept instanceof Uint8Array ? { ...plan, body: { kind: "bytes", bytes: kept } } : plan,
      kept,
      true,
    );
    entry.directory = recording.name && DirectoryPlan.of(entry.ready, recording.name);
    this.entries.add(entry);
    this.ownBytes += entry.costBytes;
  }

  remove(entry: Entry): void {
    this.freshness.untrack(entry, entry.facts);
    if (!this.entries.delete(entry)) return;
    entry.detach();
    this.files.remove(entry.contentKey);
    this.ownBytes -= entry.costBytes;
  }

  /** Gives up the plans that hold a descriptor. */
  closeFiles(): void {
    this.removeEach(({ file }) => file !== undefined);
  }

  removeEach(isUnwanted: (ready: ReadyPlan) => boolean): void {
    for (const entry of this.entries) if (entry.ready && isUnwanted(entry.ready)) this.remove(entry);
  }

  /** Gives up the plans for files that are not pinned and have not been used since then. */
  closeIdleFiles(sinceMs: number): void {
    if (this.files.descriptors === 0) return;
    for (const entry of this.entries) {
      const { ready } = entry;
      if (ready?.file && ready.file.usedMs < sinceMs && !ready.plan.isPinned) this.remove(entry);
    }
  }

  private confirm(entry: Entry): boolean {
    if (clock.wallMs >= entry.validUntilMs) {
      this.remove(entry);
      return false;
    }
    entry.dueMs = Number.POSITIVE_INFINITY;
    for (const fact of entry.facts) {
      if (!fact.confirm()) return false;
      entry.dueMs = Math.min(entry.dueMs, fact.dueMs);
    }
    return true;
  }

  private wasSeen(hash: number): boolean {
    const slot = hash & (SIGHTINGS - 1);
    const wasSeen = this.sightings[slot] === hash;
    this.sightings[slot] = hash;
    return wasSeen;
  }

  private hasRoom(bytes: number, descriptors: number): boolean {
    const { limits, files } = this;
    return (
      this.entries.size < limits.maxEntries &&
      this.ownBytes + files.bytes + bytes <= limits.maxBytes &&
      files.descriptors + descriptors <= limits.maxDescriptors
    );
  }

  /**
   * Goes round the entries, and evicts those that have no credit left. No iterator is kept between calls: V8 would
   * keep every table that the set has outgrown alive for it, with the evicted entries in them.
   */
  private makeRoom(bytes: number, descriptors: number): boolean {
    if (this.hasRoom(bytes, descriptors)) return true;
    if (descriptors > this.limits.maxDescriptors) return false;
    let steps = (MAX_CREDIT + 1) * this.entries.size;
    for (const entry of this.entries) {
      if (steps-- === 0 || this.hasRoom(bytes, descriptors)) break;
      const wouldHelp = !this.hasRoom(bytes, 0) || entry.ready?.file !== undefined;
      if (wouldHelp && entry.credit === 0 && !this.keepsPinnedFile(entry)) this.remove(entry);
      else {
        if (wouldHelp && entry.credit > 0) entry.credit--;
        this.entries.delete(entry);
        this.entries.add(entry);
      }
    }
    return this.hasRoom(bytes, descriptors);
  }

  /** Only a pinned file's last plan is safe, since clients can spell its URL in endless ways. */
  private keepsPinnedFile(entry: Entry): boolean {
    return entry.ready?.plan.isPinned === true && this.files.planCount(entry.contentKey) === 1;
  }
}
