import { clock } from "../../../system/clock.js";

/** An allowance for what costs a client less than it costs the server: so many at once, and more each second. */
export class Ration {
  private left: number;
  private countedMs = Math.floor(clock.steadyMs);

  constructor(
    private readonly burst: number,
    private readonly perSecond: number,
  ) {
    this.left = burst;
  }

  /** False once it is used up. */
  spend(amount: number): boolean {
    const earned = Math.floor(((clock.steadyMs - this.countedMs) * this.perSecond) / 1000);
    if (earned > 0) this.countedMs = Math.floor(clock.steadyMs);
    this.left = Math.min(this.burst, this.left + earned) - amount;
    return this.left >= 0;
  }

  earn(amount: number): void {
    this.left = Math.min(this.burst, this.left + amount);
  }
}
