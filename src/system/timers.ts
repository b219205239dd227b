/** Node runs a timer at once if it is set for longer. */
export const MAX_TIMER_MS = 2 ** 31 - 1;
