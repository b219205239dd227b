/** A balancer member's state. All threads of a child share it, and each child keeps its own. */
import { ExtensionPoint, type SharedCells } from "../../api/index.js";
import { cellsOf, isDown } from "./forward.js";
import type { Backend } from "./settings.js";

const [CREDIT, BUSY, FAILS_CHECKS] = [1, 2, 3];
/** Counts that outgrow 32 bits take two cells each, from this one on. */
const FIRST_TOTAL = 4;
const [ELECTED, TRAFFIC] = [0, 1];

export class Member {
  private readonly record: Int32Array;
  private readonly totals: BigInt64Array;
  /** loadfactor, in hundredths. */
  readonly weight: number;

  constructor(
    private readonly cells: SharedCells,
    readonly backend: Backend,
  ) {
    this.record = cellsOf(cells, backend) ?? new Int32Array(FIRST_TOTAL + 4);
    this.totals = new BigInt64Array(this.record.buffer, this.record.byteOffset + 4 * FIRST_TOTAL, 2);
    this.weight = Math.round((backend.options.loadfactor ?? 1) * 100);
  }

  /** Whether status= holds this letter. */
  is(letter: string): boolean {
    return this.backend.options.status?.includes(letter) ?? false;
  }

  get isInError(): boolean {
    return isDown(this.cells, this.backend);
  }

  get failsChecks(): boolean {
    return Atomics.load(this.record, FAILS_CHECKS) !== 0;
  }

  set failsChecks(fails: boolean) {
    Atomics.store(this.record, FAILS_CHECKS, Number(fails));
  }

  get isUsable(): boolean {
    return !(this.is("D") || this.is("S") || this.failsChecks || this.isInError);
  }

  /** How much it is owed a turn: httpd's lbstatus. */
  get credit(): number {
    return Atomics.load(this.record, CREDIT);
  }

  get busy(): number {
    return Atomics.load(this.record, BUSY);
  }

  get elected(): number {
    return Number(Atomics.load(this.totals, ELECTED));
  }

  get trafficBytes(): number {
    return Number(Atomics.load(this.totals, TRAFFIC));
  }

  addCredit(amount: number): void {
    Atomics.add(this.record, CREDIT, amount);
  }

  addTraffic(bytes: number): void {
    Atomics.add(this.totals, TRAFFIC, BigInt(bytes));
  }

  /** Counts a request. Returns the function that ends it, which may be called more than once. */
  begin(): () => void {
    Atomics.add(this.totals, ELECTED, 1n);
    Atomics.add(this.record, BUSY, 1);
    let held = 1;
    return () => {
      Atomics.sub(this.record, BUSY, held);
      held = 0;
    };
  }
}

/** A member's load by one measure. The least loaded is chosen, and equals take turns by their loadfactor. */
export type LoadMeasure = (member: Member) => number;

export const LB_METHODS = new ExtensionPoint<LoadMeasure>("lbmethod");
