/** A balancer member's state, which all children share. */
import type { SharedCells } from "../system/shared-cells.js";
import { Tunable } from "./tunable.js";
import { isRecordDown, setRecordDown } from "./upstream.js";

/** The letters of status=: disabled, stopped, ignores errors, hot standby, hot spare, draining. */
export const STATUS_LETTERS = ["D", "S", "I", "H", "R", "N"] as const;
export type StatusLetter = (typeof STATUS_LETTERS)[number];

/** A letter is 1 if it is set. */
export interface MemberSettings extends Readonly<Record<StatusLetter, number>> {
  /** loadfactor, in hundredths. */
  readonly weight: number;
  readonly lbset: number;
  readonly route: string;
  readonly redirect: string;
}

export interface MemberRules {
  /** Its SharedCells record, whose first cell says whether it is down. */
  readonly record: string;
  readonly url: string;
  readonly retryMs: number;
  /** Whether it counts as failing its health checks until it has passed them. */
  readonly startsFailed: boolean;
  readonly settings: MemberSettings;
}

/** The second is set while the verdict of the checks differs from the one that the member started with. */
const [CREDIT, FAILS_CHECKS] = [1, 2];
/** Totals outgrow 32 bits, so each takes two cells. */
const [ELECTED, TRAFFIC] = [3, 5];

export class Member {
  readonly tunable: Tunable<MemberSettings>;
  private readonly record: Int32Array;

  constructor(
    private readonly cells: SharedCells,
    readonly rules: MemberRules,
  ) {
    this.record = cells.record(rules.record);
    this.tunable = new Tunable(cells, rules.record, rules.settings);
  }

  get settings(): MemberSettings {
    return this.tunable.current;
  }

  get isInError(): boolean {
    return isRecordDown(this.record);
  }

  set isInError(isInError: boolean) {
    setRecordDown(this.record, isInError && !this.settings.I ? this.rules.retryMs : 0);
  }

  get failsChecks(): boolean {
    return (Atomics.load(this.record, FAILS_CHECKS) !== 0) !== this.rules.startsFailed;
  }

  set failsChecks(fails: boolean) {
    Atomics.store(this.record, FAILS_CHECKS, Number(fails !== this.rules.startsFailed));
  }

  get isUsable(): boolean {
    const { D, S } = this.settings;
    return !(D || S || this.failsChecks || this.isInError);
  }

  /** How much it is owed a turn: httpd's lbstatus. */
  get credit(): number {
    return Atomics.load(this.record, CREDIT);
  }

  get busy(): number {
    return this.cells.countOf(this.record);
  }

  get elected(): number {
    return this.totalAt(ELECTED);
  }

  get trafficBytes(): number {
    return this.totalAt(TRAFFIC);
  }

  addCredit(amount: number): void {
    Atomics.add(this.record, CREDIT, amount);
  }

  addTraffic(bytes: number): void {
    this.addToTotal(TRAFFIC, bytes);
  }

  beginRequest(): void {
    this.addToTotal(ELECTED, 1);
    this.cells.addToCount(this.record, 1);
  }

  endRequest(): void {
    this.cells.addToCount(this.record, -1);
  }

  private totalAt(at: number): number {
    return Atomics.load(this.record, at + 1) * 2 ** 32 + (Atomics.load(this.record, at) >>> 0);
  }

  private addToTotal(at: number, amount: number): void {
    const low = (Atomics.add(this.record, at, amount) >>> 0) + amount;
    if (low >= 2 ** 32) Atomics.add(this.record, at + 1, Math.floor(low / 2 ** 32));
  }
}
