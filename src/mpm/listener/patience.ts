import type { ReadTimeout } from "../../config/policy.js";
import { clock } from "../../system/clock.js";

/** RequestReadTimeout's allowance for one part of a request. It runs down only while the server is waiting. */
export class Patience {
  private leftMs: number;
  private grantedMs: number;
  private waitingSinceMs: number | undefined = undefined;

  /** `silenceMs` is Timeout, which limits each single wait. */
  constructor(
    private readonly limits: ReadTimeout,
    private readonly silenceMs: number,
  ) {
    this.leftMs = limits.initialMs || Number.POSITIVE_INFINITY;
    this.grantedMs = limits.initialMs;
  }

  get isExhausted(): boolean {
    return (
      this.waitingSinceMs !== undefined && clock.steadyMs - this.waitingSinceMs > Math.min(this.leftMs, this.silenceMs)
    );
  }

  wait(sinceMs = clock.steadyMs): void {
    this.waitingSinceMs ??= sinceMs;
  }

  /** Ends the wait. */
  receive(bytes: number): void {
    const { minRate, maxMs } = this.limits;
    const earnedMs = Math.min(
      minRate > 0 ? (1000 * bytes) / minRate : 0,
      (maxMs || Number.POSITIVE_INFINITY) - this.grantedMs,
    );
    this.grantedMs += earnedMs;
    this.leftMs += earnedMs - (clock.steadyMs - (this.waitingSinceMs ?? clock.steadyMs));
    this.waitingSinceMs = undefined;
  }
}
