import { memoized } from "../http/memo.js";

/**
 * Sorts the many values of an input into a few classes, so that a plan is cached by class. `apply` must depend on
 * nothing but its argument. Classifiers with different code are told apart whatever their ids, so `id` need only
 * differ where the same code does different things, as with the values that it closes over.
 */
export interface Classifier {
  readonly id: string;
  apply(value: string | undefined): string;
}

/** FNV-1a, which every thread computes alike. */
const tagOf = memoized((code): string => {
  let hash = 0x811c9dc5;
  for (let at = 0; at < code.length; at++) hash = Math.imul(hash ^ code.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(36);
});

const identities = new WeakMap<Classifier, string>();

/** @internal What the listener keeps a classifier's verdicts under. */
export function identityOf(classifier: Classifier): string {
  let identity = identities.get(classifier);
  if (identity === undefined) {
    identity = `${tagOf(classifier.apply.toString())} ${classifier.id}`;
    identities.set(classifier, identity);
  }
  return identity;
}

/** @internal */
export const idIn = (identity: string): string => identity.slice(identity.indexOf(" ") + 1);
