import type { Snapshot } from "../../config/configuration.js";
import { ConfigError, describeProblem } from "../../config/errors.js";
import { type Loaded, loadConfiguration, type Source } from "../../config/load.js";
import { shrinkHeap } from "../../system/shrink-heap.js";
import { checkChroot } from "../chroot.js";
import { checkIdentity } from "../identity.js";

/** Reading fewer directives than this leaves too little garbage to be worth a collection. */
const LARGE_DIRECTIVES = 1000;
/** The first child has its copy of the configuration by then. */
const SHRINK_AFTER_MS = 1000;

/** All that a supervisor keeps of a configuration. The compiled settings are several times as large. */
export interface Runnable extends Omit<Loaded, "configuration" | "includes"> {
  readonly snapshot: Snapshot;
}

/** Reads a configuration, and adds the faults that only show when a server is to run on it. */
export async function checkConfiguration(source: Source): Promise<Loaded> {
  const loaded = await loadConfiguration(source);
  checkIdentity(loaded.policy, loaded.problems);
  checkChroot(loaded.policy, loaded.problems);
  return loaded;
}

/** The same, but throws a ConfigError that lists every error, one to a line. */
export async function loadCompiled(source: Source): Promise<Loaded> {
  const loaded = await checkConfiguration(source);
  const { problems, policy } = loaded;
  if (problems.errors.length === 0 && policy.listen.length === 0) {
    problems.error(undefined, 'there is no address to listen on; add a line such as "Listen 8080"');
  }
  if (problems.errors.length > 0) throw new ConfigError(problems.errors.map(describeProblem).join("\n"));
  return loaded;
}

export function toRunnable({ configuration: { snapshot }, policy, problems }: Loaded): Runnable {
  return { snapshot, policy, problems };
}

export async function loadRunnable(source: Source): Promise<Runnable> {
  const runnable = toRunnable(await loadCompiled(source));
  if (runnable.snapshot.nodes.length >= LARGE_DIRECTIVES) setTimeout(shrinkHeap, SHRINK_AFTER_MS).unref();
  return runnable;
}
