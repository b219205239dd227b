import { clock } from "../system/clock.js";
import type { Turns } from "./turns.js";

/** A turn begins no further step of a handshake once it has spent this long on them. */
const BUDGET_MS = 2;

/** Rations handshakes, each of which costs as much as a hundred requests, so that open connections keep being served. */
export class HandshakeQueue {
  private readonly waiting: (() => void)[] = [];
  private turn = -1;
  private spentMs = 0;

  constructor(private readonly turns: Turns) {}

  /** Whether a step may be run now, rather than wait. */
  get hasRoom(): boolean {
    return this.waiting.length === 0 && this.hasTime;
  }

  run(step: () => void): void {
    const startMs = performance.now();
    step();
    this.spentMs += performance.now() - startMs;
  }

  wait(step: () => void): void {
    if (this.waiting.push(step) === 1) this.turns.later(this.runWaiting);
  }

  private get hasTime(): boolean {
    if (this.turn !== clock.turn) this.spentMs = 0;
    this.turn = clock.turn;
    return this.spentMs < BUDGET_MS;
  }

  private readonly runWaiting = (): void => {
    const { waiting } = this;
    while (waiting.length > 0 && this.hasTime) this.run(waiting.shift() as () => void);
    if (waiting.length > 0) this.turns.later(this.runWaiting);
  };
}
