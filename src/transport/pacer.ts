/** The load is judged anew this often. */
const WINDOW_MS = 10;
/** At most this share of the busy clients is kept waiting, so that the rest keep the work coming. */
const MAX_WAITING_SHARE = 1 / 4;
/** A pause that would gather fewer events than this costs more than it saves. */
const MIN_GATHERED = 3;

export interface Paced {
  /** The pacer's own note of the window in which it last had an event. */
  pacedWindow: number;
}

/**
 * Spaces out the loop's turns under heavy load, as a network card does its interrupts. A loop with time to spare would
 * spend it all on more turns with fewer requests in each, and a turn costs as much as several requests.
 */
export class Pacer {
  private window = 0;
  private windowStartMs = 0;
  /** The events in this window, and the clients that they came from. */
  private events = 0;
  private clients = 0;
  private periodMicros = 0;

  constructor(private readonly maxPeriodMs: number) {}

  /** Notes a client that has an event. */
  count(client: Paced): void {
    if (client.pacedWindow !== this.window) this.clients++;
    client.pacedWindow = this.window;
  }

  /** Returns the least time from this turn's beginning to the next's, in microseconds. */
  onTurn(nowMs: number, events: number, openSockets: number): number {
    this.events += events;
    if (nowMs - this.windowStartMs < WINDOW_MS) return this.periodMicros;
    const perMs = this.events / (nowMs - this.windowStartMs);
    const gathered = Math.min(perMs * this.maxPeriodMs, Math.min(this.clients, openSockets) * MAX_WAITING_SHARE);
    this.periodMicros = gathered < MIN_GATHERED ? 0 : Math.round((1000 * gathered) / perMs);
    this.windowStartMs = nowMs;
    this.window = (this.window + 1) | 0;
    this.events = 0;
    this.clients = 0;
    return this.periodMicros;
  }
}
