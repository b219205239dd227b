/** Tells a hot path, which deserves a plan of its own, from the long tail, which is better off sharing one. */
import { hashText } from "../http/hash.js";
import { nameOffset } from "../plan/name-tests.js";

const SLOTS = 4096;
/** Among 200,000 paths asked for at random, about one request in 100,000 is such a repeat. */
const HOT_REPEATS = 3;
/** A directory with fewer misses than this is cheap to keep file by file. */
const MANY_MISSES = 32;
/** After this many misses in all, the site is a large one, and a directory need only have a few. */
const LARGE_SITE_MISSES = 1024;
const FEW_MISSES = 2;

export class Demand {
  private readonly paths = new Int32Array(SLOTS);
  private readonly repeats = new Uint8ClampedArray(SLOTS);
  private readonly misses = new Uint8ClampedArray(SLOTS);
  private allMisses = 0;

  /** Counts a request. True if the path keeps coming back before another takes its slot. */
  isHot(path: string): boolean {
    const hash = hashText(path);
    const slot = hash & (SLOTS - 1);
    const repeats = this.paths[slot] === hash ? (this.repeats[slot] as number) + 1 : 0;
    this.paths[slot] = hash;
    this.repeats[slot] = repeats;
    return repeats >= HOT_REPEATS;
  }

  /** Counts a miss. */
  isInLongTail(path: string): boolean {
    const slot = hashText(path, nameOffset(path)) & (SLOTS - 1);
    const misses = (this.misses[slot] as number) + 1;
    this.misses[slot] = misses;
    const enough = ++this.allMisses > LARGE_SITE_MISSES ? FEW_MISSES : MANY_MISSES;
    return misses > enough && !this.isHot(path);
  }
}
