/** A process that lives this long is taken to have been healthy. */
const HEALTHY_MS = 5000;
/** Deaths in a row that are answered at once. */
const FREE_DEATHS = 2;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 10_000;

/** Spaces out the restarts of a process that keeps dying. */
export class Backoff {
  private deaths = 0;

  /** Returns how long to wait before starting it again. */
  afterDeath(livedMs: number): number {
    this.deaths = livedMs >= HEALTHY_MS ? 1 : this.deaths + 1;
    return this.deaths <= FREE_DEATHS
      ? 0
      : Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** (this.deaths - FREE_DEATHS - 1));
  }
}
