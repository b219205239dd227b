import type { Tuning } from "../../config/policy.js";
import type { LoadBoard } from "./load-board.js";

/** How long a child leaves new connections to a less loaded one, before it concludes that the other is stuck. */
const YIELD_MS = 2;
/** How many more connections than the least loaded child one may have before it yields. */
const SLACK = 4;
/** Added to the load of a child that has no idle slot or is passing clients on, so that the others take new connections first. */
const SATURATED = 1 << 24;

export interface Occupancy {
  readonly connections: number;
  readonly lingering: number;
  readonly slots: number;
  readonly busySlots: number;
  readonly isMovingClients: boolean;
}

/** Decides whether this child takes another connection: by descriptors, by httpd's rule, and by its siblings' load. */
export class Gate {
  isShut = false;
  private yielding: NodeJS.Timeout | undefined = undefined;
  /** Connections that it may take whatever the others' load, and until when. */
  private credit = 0;
  private creditUntilMs = 0;
  private lastCredit = 0;

  constructor(
    private readonly tuning: Tuning,
    readonly maxConnections: number,
    private readonly occupancy: Occupancy,
    private board: LoadBoard | undefined,
    private readonly resume: () => void,
  ) {}

  get isOutOfDescriptors(): boolean {
    return this.occupancy.connections >= this.maxConnections;
  }

  /** Whether a connection that this child does not take stays where another can. */
  get canYield(): boolean {
    return this.board !== undefined;
  }

  admits(): boolean {
    this.isShut = this.isFull;
    if (this.isShut) return false;
    const lightest = this.board?.lightest() ?? Number.POSITIVE_INFINITY;
    if (this.load <= lightest + SLACK + lightest / 16) {
      this.lastCredit = 0;
      return true;
    }
    if (this.credit-- > 0 && performance.now() < this.creditUntilMs) return true;
    this.yielding ??= setTimeout(() => this.endYield(lightest), YIELD_MS);
    return false;
  }

  /** Call whenever the occupancy changes. */
  update(): void {
    const { isFull } = this;
    this.board?.publish(isFull ? undefined : this.load);
    if (!this.isShut || isFull) return;
    this.isShut = false;
    this.resume();
  }

  leaveBoard(): void {
    this.board?.publish(undefined);
    this.board = undefined;
  }

  private get load(): number {
    const { connections, slots, busySlots, isMovingClients } = this.occupancy;
    return connections + (busySlots >= slots || isMovingClients ? SATURATED : 0);
  }

  private get isFull(): boolean {
    const { asyncRequestWorkerFactor: factor } = this.tuning;
    const { connections, lingering, slots, busySlots } = this.occupancy;
    if (this.isOutOfDescriptors) return true;
    return factor !== undefined && connections - lingering >= slots + factor * (slots - busySlots);
  }

  private endYield(lightestBefore: number): void {
    this.yielding = undefined;
    const isOtherStuck = this.board?.lightest() === lightestBefore;
    this.lastCredit = isOtherStuck ? Math.min(1024, 2 * this.lastCredit + 2) : 0;
    this.credit = this.lastCredit;
    this.creditUntilMs = performance.now() + YIELD_MS;
    this.resume();
  }
}
