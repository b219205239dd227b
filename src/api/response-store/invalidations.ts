/**
 * When URLs were last invalidated, in any child, so that a response which was asked for earlier is not stored. Many
 * URLs share a cell. At worst that keeps a response out of the store once.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Request } from "../../request/request.js";
import { nameOf } from "./file-store.js";

const RECORDS = 128;
const CELLS_PER_RECORD = 8;

function cellOf({ exchange }: Request, key: string): [record: Int32Array, at: number] {
  const hash = Number.parseInt(nameOf(key).slice(0, 6), 16);
  const record = exchange.engine.cells.record(`invalidations ${hash % RECORDS}`);
  return [record, Math.floor(hash / RECORDS) % CELLS_PER_RECORD];
}

/** Resolves in a later millisecond, so that the client's next request does not count as an earlier one. */
export async function noteInvalidation(request: Request, key: string): Promise<void> {
  request.inputs.forbidCaching("it invalidates what the cache may be about to store");
  const nowMs = Date.now();
  Atomics.store(...cellOf(request, key), nowMs);
  while (Date.now() === nowMs) await sleep(1);
}

/** Whether that has happened since the request began. */
export function isInvalidated(request: Request, key: string): boolean {
  const ownMs = request.inputs.nowMs();
  // The listener may have asked the upstream before the phases began.
  const startedMs = request.exchange.job.fetched?.startedMs ?? ownMs;
  // A cell holds a time's low 32 bits.
  return (Atomics.load(...cellOf(request, key)) - startedMs) >>> 0 <= Date.now() - startedMs;
}
