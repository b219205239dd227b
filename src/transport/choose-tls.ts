import type { Policy } from "../config/policy.js";
import type { Addon } from "../system/addon.js";
import { loadNativeTls, NativeTls } from "./native-tls.js";
import { lacksOf, NodeTls } from "./node-tls.js";
import type { FindStaple, Tls } from "./tls.js";
import type { Turns } from "./turns.js";

export function chooseTls(addon: Addon | undefined, turns: Turns, findStaple: FindStaple): Tls {
  return addon && !loadNativeTls(addon) ? new NativeTls(addon, turns, findStaple) : new NodeTls(turns, findStaple);
}

/** What the operator should hear at start if node:tls will serve. `addon` may be the reason why there is none. */
export function tlsNotices(addon: Addon | string, { servers, transport, tlsSessionCacheBytes }: Policy): string[] {
  const policies = servers.flatMap(({ tls }) => tls ?? []);
  if (policies.length === 0) return [];
  const isPortable = transport === "portable" || typeof addon === "string";
  const reason = isPortable ? "the portable transport is in use" : loadNativeTls(addon);
  if (!reason) return [];
  const lacks = new Set(["no directory can ask for a client's certificate", ...policies.flatMap(lacksOf)]);
  if (tlsSessionCacheBytes) lacks.add("SSLSessionCache has no effect");
  return [`using the slower node:tls, as ${reason}; so ${[...lacks].join(", and ")}`];
}
