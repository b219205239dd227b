import { setTimeout as sleep } from "node:timers/promises";

/** For what sends no event, such as a line reaching a log: resolves to the first truthy result of `probe`. */
export async function until(probe, what = String(probe), timeoutMs = 15_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}
