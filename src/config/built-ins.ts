/** The modules that come with Pinion. In the pack, this file is replaced by its answers (see src/pack/plugins.ts). */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { ModuleConfig } from "./declarations.js";
import { type Outline, outlineOf } from "./outline.js";

/** With it, a program that embeds the server imports only the modules that it uses. */
const OUTLINES = new URL("../../outlines.json", import.meta.url);

export const importBuiltIn = async (name: string): Promise<ModuleConfig> =>
  (await import(`../modules/${name}/index.js`)).default;

export const builtInOutlines = (): Outline[] => JSON.parse(readFileSync(OUTLINES, "utf8"));

/** For the build. Each folder of src/modules is a module, so adding one touches nothing else. */
export async function writeOutlines(): Promise<void> {
  const names = readdirSync(new URL("../modules/", import.meta.url)).sort();
  writeFileSync(OUTLINES, JSON.stringify((await Promise.all(names.map(importBuiltIn))).map(outlineOf)));
}
