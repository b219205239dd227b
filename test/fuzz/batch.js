/** A target is a file in targets/ that exports fast-check properties by name. A batch tries each with one seed. */
import { readdirSync } from "node:fs";
import { inspect } from "node:util";
import fc from "fast-check";

const INPUTS_PER_PROPERTY = 100;

export const TARGETS = readdirSync(new URL("targets", import.meta.url)).map((file) => file.replace(/\.js$/, ""));

export const repeatCommand = (target, seed) => `npm run fuzz -- --only ${target} --seed ${seed} --time 1s`;

/** Resolves to the number of inputs tried. A failure tells the smallest input found, and how to repeat it. */
export async function runBatch(target, seed) {
  const { properties } = await import(`./targets/${target}.js`);
  let inputs = 0;
  for (const [name, property] of Object.entries(properties)) {
    const result = await fc.check(property, { seed, numRuns: INPUTS_PER_PROPERTY });
    inputs += result.numRuns;
    if (!result.failed) continue;
    const input = inspect(result.counterexample, { depth: null, maxStringLength: 2000, maxArrayLength: null });
    const cause = result.errorInstance?.stack ?? result.errorInstance;
    throw new Error(`${target}: not so: ${name}\nInput: ${input}\n${cause}\nRepeat: ${repeatCommand(target, seed)}`);
  }
  return inputs;
}
