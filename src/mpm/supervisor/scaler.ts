/** Decides how many children there should be, and which should pass clients on. It has no clock and no processes. */
import type { Tuning } from "../../config/policy.js";
import { type ChildReport, openConnections } from "../../plan/scoreboard.js";

/** Mean utilisation at which children are added, and that which they are then meant to have. */
const BUSY = 0.75;
const COMFORTABLE = 0.55;
/** A listener this busy hides how much more is wanted of it, so the children are multiplied. */
const SATURATED = 0.9;
const SATURATED_GROWTH = 4;
/** The share of their descriptors at which children are added. */
const CROWDED = 0.75;
/** A child retires only if that leaves the others below this, in utilisation and in descriptors. */
const CALM = 0.45;
/** How long a child must have been surplus. The wait doubles each time that a retirement is soon regretted. */
const FIRST_PATIENCE_MS = 5000;
const MAX_PATIENCE_MS = 160_000;
const REGRET_MS = 60_000;
/** A child passes clients on when it is this far above the mean of its bucket, and above COMFORTABLE. */
const UNEVEN = 0.15;
/** Long enough for the reports to show what the last move did. */
const MOVE_GAP_MS = 900;
/** A shorter wait for a slot is only a burst of misses taking their turns. */
const STARVED_MS = 100;

export interface Reporting {
  readonly bucket: number;
  readonly report: ChildReport;
}

export interface Decision<Member> {
  readonly add: number;
  readonly retire: Member | undefined;
  /** The share of its active clients that a child should ask to reconnect. */
  readonly moves: ReadonlyMap<Member, number>;
}

export const isStarved = ({ longestWaitMs }: ChildReport): boolean => longestWaitMs >= STARVED_MS;

/** Children beyond those that MaxRequestWorkers can fill share its slots. */
export function slotsOf(index: number, children: number, { maxChildren, threadsPerChild }: Tuning): number {
  const slots = Math.min(children, maxChildren) * threadsPerChild;
  return Math.floor(slots / children) + Number(index < slots % children);
}

const utilisation = (report: ChildReport): number => report.utilisation;
const fullness = (report: ChildReport): number => openConnections(report) / report.maxConnections;
const strain = (report: ChildReport): number => (isStarved(report) ? 1 : report.utilisation);

/**
 * A child that takes no connections has no slots to offer to new clients. A queue counts for one child at most, since
 * one that forms behind an empty cache is long and soon gone.
 */
const slotsInUse = (report: ChildReport): number =>
  (report.isAccepting ? report.busySlots : report.slots) +
  (isStarved(report) ? Math.min(report.waiting, report.slots) : 0);

const sum = (children: readonly Reporting[], pick: (report: ChildReport) => number): number =>
  children.reduce((total, { report }) => total + pick(report), 0);

function byBucket<Member extends Reporting>(children: readonly Member[]): Member[][] {
  const buckets = new Set(children.map(({ bucket }) => bucket));
  return [...buckets].map((bucket) => children.filter((child) => child.bucket === bucket));
}

function moreForUtilisation(bucket: readonly Reporting[]): number {
  const total = sum(bucket, utilisation);
  if (total >= SATURATED * bucket.length) return (SATURATED_GROWTH - 1) * bucket.length;
  return total >= BUSY * bucket.length ? Math.ceil(total / COMFORTABLE) - bucket.length : 0;
}

const moreForDescriptors = (bucket: readonly Reporting[]): number =>
  Math.max(0, Math.ceil(sum(bucket, fullness) / CROWDED) - bucket.length);

/** The least needed child of the largest bucket, if the others there could do its work with ease. */
function dispensable<Member extends Reporting>(buckets: readonly Member[][], cores: number): Member | undefined {
  const [bucket = []] = buckets.toSorted((one, other) => other.length - one.length);
  const room = CALM * (bucket.length - 1);
  // Children beyond the cores add no CPU.
  const needsCpu = buckets.flat().length <= cores && sum(bucket, utilisation) > room;
  if (bucket.length < 2 || needsCpu || sum(bucket, fullness) > room) return undefined;
  const need = ({ report }: Member): number => strain(report) + fullness(report);
  return bucket.toSorted((one, other) => need(one) - need(other))[0];
}

function movesIn<Member extends Reporting>(bucket: readonly Member[]): [Member, number][] {
  const mean = sum(bucket, strain) / bucket.length;
  return bucket
    .filter(({ report }) => strain(report) > Math.max(COMFORTABLE, mean + UNEVEN))
    .map((child) => [child, 1 - mean / strain(child.report)]);
}

export class Scaler {
  /** The children that MinSpareThreads and MaxSpareThreads alone would keep. */
  private forSlots: number;
  private surplusSinceMs = Number.POSITIVE_INFINITY;
  private patienceMs = FIRST_PATIENCE_MS;
  private retiredMs: number | undefined;
  private movedMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly tuning: Tuning) {
    this.forSlots = tuning.startServers;
  }

  /** `children` are all those that accept connections. */
  decide<Member extends Reporting>(children: readonly Member[], nowMs: number): Decision<Member> {
    const { cores, childLimit } = this.tuning;
    const count = children.length;
    const buckets = byBucket(children);
    const grown = (more: (bucket: Member[]) => number): number =>
      buckets.reduce((total, bucket) => total + more(bucket), count);
    this.followSlots(sum(children, slotsInUse));
    const wanted = Math.max(this.forSlots, Math.min(cores, grown(moreForUtilisation)), grown(moreForDescriptors));
    const add = Math.max(0, Math.min(wanted, childLimit) - count);
    if (add > 0) this.onGrowth(nowMs);

    const surplus = wanted <= count && count > this.forSlots ? dispensable(buckets, cores) : undefined;
    this.surplusSinceMs = surplus ? Math.min(this.surplusSinceMs, nowMs) : Number.POSITIVE_INFINITY;
    const retire = nowMs - this.surplusSinceMs >= this.patienceMs ? surplus : undefined;
    if (retire) this.retiredMs = nowMs;

    const moves = new Map(nowMs - this.movedMs >= MOVE_GAP_MS && !retire ? buckets.flatMap(movesIn) : []);
    if (moves.size > 0) this.movedMs = nowMs;
    return { add, retire, moves };
  }

  private followSlots(inUse: number): void {
    const { startServers, maxChildren, threadsPerChild, minSpareThreads, maxSpareThreads } = this.tuning;
    const least = Math.ceil((inUse + minSpareThreads) / threadsPerChild);
    const most = Math.floor((inUse + maxSpareThreads) / threadsPerChild);
    this.forSlots = Math.min(maxChildren, Math.max(startServers, least, Math.min(this.forSlots, most)));
  }

  private onGrowth(nowMs: number): void {
    if (this.retiredMs === undefined) return;
    const isRegretted = nowMs - this.retiredMs < REGRET_MS;
    this.patienceMs = isRegretted ? Math.min(MAX_PATIENCE_MS, 2 * this.patienceMs) : FIRST_PATIENCE_MS;
    this.retiredMs = undefined;
  }
}
