const COLLECT_EVERY_BYTES = 4 << 20;

/** A child has this from `--expose-gc`. */
const collect = (globalThis as { gc?(options: { type: "minor" }): void }).gc;
let passedBytes = 0;

/**
 * Counts a piece of a body that this thread has handled. Pieces take little of V8's heap, so left alone it would let
 * 32 MiB of dead ones pile up in each thread before it looked.
 */
export function countPiece({ length }: Uint8Array): void {
  passedBytes += length;
  if (passedBytes < COLLECT_EVERY_BYTES) return;
  passedBytes = 0;
  collect?.({ type: "minor" });
}
