import type { Policy } from "../../config/policy.js";

/** Every bucket of sockets needs a child, whatever a later configuration says. */
export function withFixedBuckets(policy: Policy, buckets: number, warnings: string[]): Policy {
  const { tuning } = policy;
  if (tuning.listenBuckets !== buckets)
    warnings.push(`ListenCoresBucketsRatio cannot take effect; each address keeps ${buckets} socket(s)`);
  const startServers = Math.max(tuning.startServers, buckets);
  const maxChildren = Math.max(tuning.maxChildren, buckets);
  const childLimit = Math.max(tuning.childLimit, buckets);
  return { ...policy, tuning: { ...tuning, listenBuckets: buckets, startServers, maxChildren, childLimit } };
}
