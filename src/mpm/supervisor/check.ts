import { ConfigError, describeProblem } from "../../config/errors.js";
import { type Loaded, loadConfiguration, type Source } from "../../config/load.js";
import { checkIdentity } from "../identity.js";

/** Reads a configuration, and adds the faults that only show when a server is to run on it. */
export async function checkConfiguration(source: Source): Promise<Loaded> {
  const loaded = await loadConfiguration(source);
  const identityFault = checkIdentity(loaded.policy);
  if (identityFault) loaded.problems.error(undefined, identityFault);
  return loaded;
}

/** The same, but throws a ConfigError that lists every error, one to a line. */
export async function loadRunnable(source: Source): Promise<Loaded> {
  const loaded = await checkConfiguration(source);
  const { problems, policy } = loaded;
  if (problems.errors.length === 0 && policy.listen.length === 0) {
    problems.error(undefined, 'there is no address to listen on; add a line such as "Listen 8080"');
  }
  if (problems.errors.length > 0) throw new ConfigError(problems.errors.map(describeProblem).join("\n"));
  return loaded;
}
