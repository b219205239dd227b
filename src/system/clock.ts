/** The global is a getter. */
const { performance } = globalThis;

/** The listener's time, read once for each turn of its loop. */
export const clock = {
  /** Counts turns. Whatever was read from a socket was read before the current one began. */
  turn: 0,
  wallMs: 0.5,
  second: 0,
  /** For deadlines: it never jumps. */
  steadyMs: 0.5,

  advance(): void {
    clock.turn = (clock.turn + 1) | 0;
    clock.wallMs = Date.now();
    clock.second = Math.floor(clock.wallMs / 1000);
    clock.steadyMs = performance.now();
  },
};

clock.advance();
