/** The providers that keep a hash for each user, and differ only in where they keep it. */
import { type Extension, ExtensionPoint } from "../../config/declarations.js";
import type { MaybePromise } from "../../request/module.js";
import type { Request } from "../../request/request.js";
import { isKnownHash, matchesHash } from "./hashes.js";
import { DIGEST_PROVIDERS, PASSWORD_PROVIDERS, type PasswordVerdict, type StoredHash } from "./providers.js";

/** Finds a password's hash or, given a realm, the hash that Digest authentication needs. */
export type FindHash = (request: Request, user: string, realm: string | undefined) => MaybePromise<StoredHash>;

export interface FoundHash {
  readonly provider: string;
  readonly user: string;
  readonly realm: string | undefined;
  readonly hash: string;
}

/** Each is told of every hash that a provider has found. */
export const HASH_CACHES = new ExtensionPoint<(request: Request, found: FoundHash) => void>("cache of credentials");

/** A listing asks about each of its files, and must not pay for the hash each time. */
const checked = new WeakMap<Request["exchange"], Map<string, Promise<boolean>>>();

function matchesOnce(request: Request, password: string, hash: string): Promise<boolean> {
  const { exchange } = request;
  const results = checked.get(exchange) ?? new Map<string, Promise<boolean>>();
  const key = `${hash}:${password}`;
  const result = results.get(key) ?? matchesHash(request, password, hash);
  checked.set(exchange, results.set(key, result));
  return result;
}

/** What a module provides to both AuthBasicProvider and AuthDigestProvider. */
export function hashProviders(provider: string, findHash: FindHash): Extension[] {
  const find: FindHash = async (request, user, realm) => {
    const stored = await findHash(request, user, realm);
    if (typeof stored === "string") return stored;
    for (const keep of request.exchange.engine.configuration.catalog.extensions(HASH_CACHES).values())
      keep(request, { provider, user, realm, hash: stored.hash });
    return stored;
  };
  async function checkPassword(request: Request, user: string, password: string): Promise<PasswordVerdict> {
    const stored = await find(request, user, undefined);
    if (typeof stored === "string") return stored;
    if (!isKnownHash(stored.hash)) {
      const message = `the password of ${user} in ${stored.source} is not a known hash; set it with htpasswd -B`;
      request.log("warn", `authn_${provider}`, message);
    }
    return (await matchesOnce(request, password, stored.hash)) ? "granted" : "mismatch";
  }
  return [PASSWORD_PROVIDERS.provide(provider, checkPassword), DIGEST_PROVIDERS.provide(provider, find)];
}
