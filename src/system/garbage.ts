import v8 from "node:v8";
import vm from "node:vm";

const COLLECT_EVERY_BYTES = 4 << 20;

let collector: ((options?: { type: "minor" }) => void) | undefined;
let passedBytes = 0;

/**
 * V8 gives `gc` to a context that is made while the flag is set. Left set, the flag would void every code cache.
 * If another thread clears it too soon, the next call tries again.
 */
function findCollector(): typeof collector {
  if (collector) return collector;
  v8.setFlagsFromString("--expose-gc");
  collector = vm.runInNewContext("globalThis.gc");
  v8.setFlagsFromString("--no-expose-gc");
  return collector;
}

/**
 * Counts a piece of a body that this thread has handled. Pieces take little of V8's heap, so left alone it would let
 * 32 MiB of dead ones pile up in each thread before it looked.
 */
export function countPiece({ length }: Uint8Array): void {
  passedBytes += length;
  if (passedBytes < COLLECT_EVERY_BYTES) return;
  passedBytes = 0;
  findCollector()?.({ type: "minor" });
}
