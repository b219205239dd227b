import { clock } from "../../system/clock.js";
import type { Ticket } from "./ticket.js";

/** The requests that no worker thread has been given yet, oldest first. */
export class Backlog {
  private waiting: Ticket[] = [];
  /** Those that only need an error page. They go first, and take no slot. */
  private readonly refused: Ticket[] = [];

  get isEmpty(): boolean {
    return this.waiting.length + this.refused.length === 0;
  }

  /** Of those that need a slot. */
  get summary(): { waiting: number; longestWaitMs: number } {
    const [first] = this.waiting;
    return { waiting: this.waiting.length, longestWaitMs: first ? clock.steadyMs - first.sinceMs : 0 };
  }

  add(ticket: Ticket): void {
    (ticket.skipsPhases ? this.refused : this.waiting).push(ticket);
  }

  take(slots: number): Ticket[] {
    return [...this.refused.splice(0), ...this.waiting.splice(0, slots)];
  }

  /** Takes those that have waited too long, and forgets those whose clients have left. */
  takeLate(): Ticket[] {
    const wanted = this.waiting.filter(({ requester }) => !requester.isAbandoned);
    this.waiting = wanted.filter(({ isLate }) => !isLate);
    return wanted.filter(({ isLate }) => isLate);
  }
}
