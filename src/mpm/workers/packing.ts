/**
 * Progress on its way between threads. It travels as one string and one buffer, because structured cloning works
 * property by property and makes two allocations for each body.
 */
import { joinBytes, ownCopy } from "../../http/bytes.js";
import type { PlanBody } from "../../plan/plan.js";
import type { Progress } from "./messages.js";

/** A larger body travels alone, so that a slow client never pins the bodies of a whole batch. */
const MAX_PACKED_BYTES = 32 * 1024;

export interface Packed {
  json: string;
  small: Uint8Array;
  large: readonly Uint8Array[];
}

/** In the JSON, a body's bytes are replaced by their count. */
type Loose = { bytes: Uint8Array | number };

const bodiesOf = ({ outcomes }: Progress): Loose[] =>
  outcomes
    .map(({ plan }) => plan.body)
    .filter((body): body is Extract<PlanBody, { kind: "bytes" }> => body.kind === "bytes");

/** Uses `progress` up. */
export function pack(progress: Progress): Packed {
  const small: Uint8Array[] = [];
  const large: Uint8Array[] = [];
  for (const body of bodiesOf(progress)) {
    const bytes = body.bytes as Uint8Array;
    if (bytes.length <= MAX_PACKED_BYTES) small.push(bytes);
    else large.push(ownCopy(bytes));
    body.bytes = bytes.length;
  }
  return { json: JSON.stringify(progress), small: joinBytes(small), large };
}

const SPENT: Packed = { json: "", small: new Uint8Array(0), large: [] };

/** Uses `packed` up, since piscina's table of tasks keeps a result until the next full collection. */
export function unpack(packed: Packed): Progress {
  const { json, small, large } = packed;
  Object.assign(packed, SPENT);
  const progress: Progress = JSON.parse(json);
  let at = 0;
  let taken = 0;
  for (const body of bodiesOf(progress)) {
    const length = body.bytes as number;
    body.bytes = length <= MAX_PACKED_BYTES ? small.subarray(at, at + length) : (large[taken++] as Uint8Array);
    if (length <= MAX_PACKED_BYTES) at += length;
  }
  return progress;
}
