/** The load is judged anew this often. */
const WINDOW_MS = 10;
/** At most this share of the busy clients is kept waiting, so that the rest keep the work coming. */
const MAX_WAITING_SHARE = 1 / 4;
/** A pause that would gather fewer events than this costs more than it saves. */
const MIN_GATHERED = 3;
/** Linux lets a sleep run over by this much. */
const TIMER_SLACK_MS = 0.05;

/**
 * Spaces out the loop's turns under heavy load, as a network card does its interrupts. A loop with time to spare would
 * spend it all on more turns with fewer requests in each, and a turn costs as much as several requests.
 */
export class Pacer {
  /** Counts windows, so that each socket can tell whether it has been counted in this one. */
  window = 0;
  /** The loop counts these: the events in this window, and the clients that they came from. */
  events = 0;
  clients = 0;
  /** All the pauses so far. */
  pausedMs = 0;
  private windowStartMs = 0;
  private periodMs = 0;
  private lastTurnMs = 0;

  constructor(private readonly maxPeriodMs: number) {}

  get isPacing(): boolean {
    return this.periodMs > 0;
  }

  /** How long to wait before the next turn. */
  pauseMs(nowMs: number): number {
    return Math.max(0, this.lastTurnMs + this.periodMs - nowMs);
  }

  /** The same in microseconds, for a caller that will wait that long. */
  takePauseMicros(nowMs: number): number {
    const micros = Math.floor(this.pauseMs(nowMs) * 1000);
    if (micros > 0) this.pausedMs += micros / 1000 + TIMER_SLACK_MS;
    return micros;
  }

  onTurn(nowMs: number, openSockets: number): void {
    this.lastTurnMs = nowMs;
    if (nowMs - this.windowStartMs < WINDOW_MS) return;
    const perMs = this.events / (nowMs - this.windowStartMs);
    const gathered = Math.min(perMs * this.maxPeriodMs, Math.min(this.clients, openSockets) * MAX_WAITING_SHARE);
    this.periodMs = gathered < MIN_GATHERED ? 0 : gathered / perMs;
    this.windowStartMs = nowMs;
    this.window = (this.window + 1) | 0;
    this.events = 0;
    this.clients = 0;
  }
}
