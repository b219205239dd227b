import assert from "node:assert/strict";
import { it } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Census } from "#src/mpm/supervisor/census.js";

it("does not take a brief report for the detailed one that was asked for meanwhile", async () => {
  const census = new Census();
  const child = {
    state: "serving",
    tell({ isDetailed }) {
      setImmediate(() => {
        child.report = { isDetailed };
        census.heardFrom(child);
      });
    },
  };
  const begun = nextTurn();
  void census.refresh([child], false);
  await begun;
  const detailed = census.refresh([child], true).then(() => child.report);
  void census.refresh([child], false);
  assert.deepEqual(await detailed, { isDetailed: true });
});
