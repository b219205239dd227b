/** The modules that come with Pinion. In the pack, this file is replaced by its answers (see src/pack/plugins.ts). */
import { readdirSync } from "node:fs";
import type { ModuleConfig } from "./declarations.js";
import { type Outline, outlineOf } from "./outline.js";

export const importBuiltIn = async (name: string): Promise<ModuleConfig> =>
  (await import(`../modules/${name}/index.js`)).default;

/** Each folder of src/modules is a module, so adding one touches nothing else. */
export async function builtInOutlines(): Promise<Outline[]> {
  const names = readdirSync(new URL("../modules/", import.meta.url)).sort();
  return (await Promise.all(names.map(importBuiltIn))).map(outlineOf);
}
