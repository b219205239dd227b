import { type FindHash, type FoundHash, HASH_CACHES, hashProviders } from "../../api/auth/stored-hashes.js";
import { defineModule, type Module, type Request, withoutEffect } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { directoryOf } from "../../http/uri.js";

interface Settings {
  readonly providers: readonly string[];
  readonly lifetimeSeconds: number;
  readonly context: string;
}

const MAX_ENTRIES = 10_000;

/** Oldest first. */
const entries = new Map<string, { readonly hash: string; readonly untilMs: number }>();

function keyOf(request: Request, user: string, realm: string | undefined): string {
  const { context } = request.settings(credentialCache);
  // By the host's place in the file, since two hosts may have one name and different users.
  const host = request.server.scope.section.node?.origin ?? null;
  const area = context === "directory" ? [host, directoryOf(request.uri)] : context === "server" ? [host] : context;
  return JSON.stringify([area, user, realm]);
}

function keep(request: Request, { provider, user, realm, hash }: FoundHash): void {
  const { providers, lifetimeSeconds } = request.settings(credentialCache);
  if (provider === "socache" || !providers.includes(provider)) return;
  const key = keyOf(request, user, realm);
  entries.delete(key);
  entries.set(key, { hash, untilMs: request.inputs.nowMs() + 1000 * lifetimeSeconds });
  if (entries.size > MAX_ENTRIES) entries.delete(entries.keys().next().value as string);
}

const findHash: FindHash = (request, user, realm) => {
  const nowMs = request.inputs.nowMs();
  const entry = entries.get(keyOf(request, user, realm));
  return entry && nowMs < entry.untilMs ? { hash: entry.hash, source: "the cache" } : "unknownUser";
};

const where = { context: "directory", override: "AuthConfig" } as const;

const credentialCache: Module<Settings> = defineModule<Settings>({
  name: "authn_socache",
  isOnDemand: true,
  summary: "The provider `socache`, which remembers what a later provider has found. Each worker thread has its own.",
  defaults: { providers: [], lifetimeSeconds: 300, context: "directory" },
  directives: {
    AuthnCacheProvideFor: {
      summary: "The providers whose hashes are remembered.",
      syntax: "provider ...",
      ...where,
      read: (args, { providers = [] }) => ({ providers: [...providers, ...args.oneOrMore().map(lowerCase)] }),
    },
    AuthnCacheTimeout: {
      summary: "How long a hash is remembered, and so how long a removed user may still get in.",
      syntax: "seconds",
      default: "300",
      ...where,
      read: (args) => ({ lifetimeSeconds: args.integer() }),
    },
    AuthnCacheContext: {
      summary: "Where a name means one user: in a directory of one host, in a host, or wherever this word is given.",
      syntax: "directory|server|word",
      default: "directory",
      context: "directory",
      read: (args) => ({ context: args.word() }),
    },
    AuthnCacheEnable: withoutEffect("the cache is always available.", ""),
    AuthnCacheSOCache: withoutEffect("hashes are kept in memory.", "provider[:arguments]"),
  },
  provides: [...hashProviders("socache", findHash), HASH_CACHES.provide("socache", keep)],
});

export default credentialCache;
