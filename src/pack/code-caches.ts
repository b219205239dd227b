import v8 from "node:v8";
import { Script } from "node:vm";
import { type Bundle, PACK_FILE, writePack } from "./format.js";
import openPack from "./reader.cjs";

export function withCache(name: string, bundle: Bundle<Buffer>): Bundle<Buffer> {
  // V8 would leave each function to its first call, and so out of the cache. The cache records the flags as restored.
  v8.setFlagsFromString("--no-lazy");
  const script = new Script(bundle.code.toString("latin1"), { filename: `pinion-pack:${name}` });
  v8.setFlagsFromString("--lazy");
  return { ...bundle, cache: script.createCachedData() };
}

/** Makes the pack's code caches anew, for the Node that runs this. It needs no devDependency. */
export function writeCodeCaches(file = PACK_FILE): void {
  const { index, read } = openPack(file);
  const bundles = Object.entries(index.bundles).map(([name, { code, origins, files, cache }]) => {
    const bundle = { code: read(code), origins: read(origins), files: read(files) };
    return [name, cache ? withCache(name, bundle) : bundle] as const;
  });
  writePack(file, new Map(bundles), index);
}
