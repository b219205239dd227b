/** Packages that are not in the pack, and that only those who use them install. */
import { createRequire } from "node:module";
import path from "node:path";

/** `require` looks at the disk again even for what it has loaded. */
const loaded = new Map<string, unknown>();

export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}

/** Requires a name as a file of the package would. `from` is that file, relative to the package's main one. */
export type RequireFrom = (from: string, name: string) => unknown;

/**
 * Call it first as a thread starts, since `User` may not be able to read the package. `loadRest` should load what the
 * package itself requires only on use.
 */
export function requireInstalled(name: string, loadRest?: (requireFrom: RequireFrom) => void): unknown {
  if (loaded.has(name)) return loaded.get(name);
  const load = createRequire(import.meta.url);
  loaded.set(name, load(name));
  try {
    loadRest?.((from, wanted) => createRequire(path.join(load.resolve(name), "..", from))(wanted));
  } catch {
    // Another release of the package may be laid out differently. It still works wherever `User` can read it.
  }
  return loaded.get(name);
}
