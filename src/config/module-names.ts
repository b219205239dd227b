import { readdirSync } from "node:fs";

/** Each folder of src/modules is a module, so adding one touches nothing else. */
export const BUILT_IN_NAMES: readonly string[] = readdirSync(new URL("../modules/", import.meta.url)).sort();
