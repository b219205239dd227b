import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";

const MIB = 1 << 20;
/** Answers with how far its thread's memory outside the heap rose while it read the body. */
const GAUGE = `import { getHeapStatistics } from "node:v8";
export default {
  name: "gauge",
  async handler(request) {
    let [least, rise] = [Infinity, 0];
    for await (const _ of request.readBody()) {
      const bytes = getHeapStatistics().external_memory;
      least = Math.min(least, bytes);
      rise = Math.max(rise, bytes - least);
    }
    return request.send(String(rise));
  },
};`;

it("collects the spent pieces of a long body before they pile up", async (t) => {
  const server = await startServer(t, { files: { "gauge.mjs": GAUGE }, config: "LoadModule gauge_module ./gauge.mjs" });
  const { text } = await server.request("/", { method: "POST", body: Buffer.alloc(48 * MIB) });
  assert.ok(Number(text) < 16 * MIB, text);
});
