/** `npm run fuzz`: shares the time among the targets, and gives each batch the next seed. */
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { repeatCommand, TARGETS } from "./batch.js";

const USAGE = `Usage: npm run fuzz -- [--time 1m] [--seed N] [--only a,b]

  --time T    how long to run in all, such as 30s, 10m or 2h (default: 1m)
  --seed N    the first seed (default: a random one)
  --only a,b  any of ${TARGETS.join(", ")} (default: all)`;

const MS_PER_UNIT = { s: 1000, m: 60_000, h: 3_600_000 };
const HANG_MS = 60_000;
const MAX_HEAP_MB = 512;

function readOptions() {
  const text = { type: "string" };
  const { values } = parseArgs({ options: { time: text, seed: text, only: text, help: { type: "boolean" } } });
  const { time = "1m", seed = String(randomInt(1e9)), only, help } = values;
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smh])$/.exec(time) ?? [];
  if (!unit) throw new Error(`--time takes a number and s, m or h, not "${time}"`);
  if (!/^\d{1,10}$/.test(seed)) throw new Error(`--seed takes a whole number of up to ten digits, not "${seed}"`);
  const targets = only?.split(",") ?? TARGETS;
  const unknown = targets.find((name) => !TARGETS.includes(name));
  if (unknown !== undefined) throw new Error(`unknown target "${unknown}"`);
  return { help, targets, firstSeed: Number(seed), timeMs: amount * MS_PER_UNIT[unit] };
}

async function ask(worker, target, seed) {
  worker.postMessage({ target, seed });
  try {
    return (await once(worker, "message", { signal: AbortSignal.timeout(HANG_MS) }))[0];
  } catch (error) {
    const cause = error.name === "AbortError" ? `no result in ${HANG_MS / 1000} s` : error.stack;
    return { failure: `${target}: ${cause}\nRepeat: ${repeatCommand(target, seed)}` };
  }
}

/** Stops at the target's first failure. */
async function fuzz(target, firstSeed, timeMs) {
  const resourceLimits = { maxOldGenerationSizeMb: MAX_HEAP_MB };
  const worker = new Worker(new URL("worker.js", import.meta.url), { resourceLimits });
  const deadlineMs = performance.now() + timeMs;
  let [seed, total] = [firstSeed, 0];
  try {
    do {
      const { inputs, failure } = await ask(worker, target, seed++);
      if (failure) {
        process.exitCode = 1;
        return failure;
      }
      total += inputs;
    } while (performance.now() < deadlineMs);
    return `${target}: ${total.toLocaleString("en-US")} inputs, no fault`;
  } finally {
    await worker.terminate();
  }
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`fuzz: ${error.message}\n\n${USAGE}`);
  process.exit(2);
}
const { help, targets, firstSeed, timeMs } = options;
console.log(help ? USAGE : `First seed: ${firstSeed}`);
if (!help) for (const target of targets) console.log(await fuzz(target, firstSeed, timeMs / targets.length));
