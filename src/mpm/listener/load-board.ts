import type { Addon } from "../../system/addon.js";
import { type ChildSetup, LOAD_BOARD_SEATS } from "../messages.js";

/** Shared memory in which each accepting child publishes its load, plus one. An empty seat holds 0. */
export class LoadBoard {
  /** `buckets` is the number of listening sockets for each address; only children that share one are compared. */
  private constructor(
    private readonly seats: Int32Array,
    private readonly seat: number,
    private readonly buckets: number,
  ) {}

  static open(addon: Addon | undefined, { loadBoard, policy }: ChildSetup): LoadBoard | undefined {
    const memory = loadBoard && policy.tuning.childLimit > 1 ? addon?.mapShared(loadBoard.fd, 4 * LOAD_BOARD_SEATS) : 0;
    if (!loadBoard || !(memory instanceof ArrayBuffer)) return undefined;
    // Twice the children, because those of a new generation start before the old ones give up their seats.
    const seats = new Int32Array(
      memory,
      0,
      Math.min(LOAD_BOARD_SEATS, Math.max(2 * policy.tuning.childLimit, loadBoard.seat + 1)),
    );
    return new LoadBoard(seats, loadBoard.seat, policy.tuning.listenBuckets);
  }

  /** Undefined for a child that is not accepting. */
  publish(load: number | undefined): void {
    this.seats[this.seat] = load === undefined ? 0 : load + 1;
  }

  /** The load of the least loaded other child. */
  lightest(): number {
    let lightest = Number.POSITIVE_INFINITY;
    for (let seat = this.seat % this.buckets; seat < this.seats.length; seat += this.buckets) {
      const published = this.seats[seat] as number;
      if (published > 0 && seat !== this.seat) lightest = Math.min(lightest, published - 1);
    }
    return lightest;
  }
}
