/** Children take turns at a member's checks: the first to find one due carries it out. */

/** The cell that holds when the next check is due, or when the claim of the child that is checking lapses. */
const DUE = 0;
/** A child renews its claim while it checks, so one that dies holds up the others no longer than this. */
const CLAIM_MS = 3000;

/** By the monotonic clock, which all processes share. It wraps, so only differences have a meaning. */
const nowMs = (): number => Number(BigInt.asIntN(32, process.hrtime.bigint() / 1_000_000n));

/** Runs `check` if it is due and no other child has it. Resolves to the time until it is worth asking again. */
export async function takeTurn(record: Int32Array, intervalMs: number, check: () => Promise<void>): Promise<number> {
  const due = Atomics.load(record, DUE);
  const leftMs = due === 0 ? 0 : (due - nowMs()) | 0;
  if (leftMs > 0) return Math.min(leftMs, intervalMs);
  if (Atomics.compareExchange(record, DUE, due, nowMs() + CLAIM_MS) !== due) return Math.min(CLAIM_MS, intervalMs);
  const renewal = setInterval(() => Atomics.store(record, DUE, nowMs() + CLAIM_MS), CLAIM_MS / 3).unref();
  try {
    await check();
  } finally {
    clearInterval(renewal);
    Atomics.store(record, DUE, nowMs() + intervalMs);
  }
  return intervalMs;
}
