/** Packages that are not in the pack, and that only those who use them install. */
import { createRequire } from "node:module";
import path from "node:path";

export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}

/**
 * Call it first as a thread starts, since `User` may not be able to read the package. `late` are what the package
 * itself requires only on use: each is a file beside its main one, and the name as that file writes it.
 */
export function requireInstalled(name: string, late: readonly (readonly [from: string, name: string])[] = []): unknown {
  const load = createRequire(import.meta.url);
  const main = load(name);
  for (const [from, wanted] of late) {
    try {
      createRequire(path.join(load.resolve(name), "..", from))(wanted);
    } catch {
      // Another release of the package may not have it, and then does not need it.
    }
  }
  return main;
}
