import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";

/** `deepEqual`, with a message that is made only if it is needed. */
export function assertAgree(cached, oracle, describeCase) {
  if (!isDeepStrictEqual(cached, oracle)) assert.deepEqual(cached, oracle, describeCase());
}
