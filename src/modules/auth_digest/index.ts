import { CHALLENGES, DIGEST_PROVIDERS } from "../../api/auth/providers.js";
import { authTypeOf } from "../../api/auth/realm.js";
import { processSecret } from "../../api/auth/secret.js";
import { type Arguments, DECLINED, defineModule, type Module } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { challengeOf } from "./challenge.js";
import type { Settings } from "./settings.js";

const where = { context: "directory", override: "AuthConfig" } as const;

function readTableBytes(args: Arguments): number {
  const bytes = args.sizeBytes();
  return bytes >= 8 ? bytes : args.fail("a nonce takes 8 bytes");
}

const digest: Module<Settings> = defineModule<Settings>({
  name: "auth_digest",
  isOnDemand: true,
  summary: "HTTP Digest authentication, with MD5 as htdigest's files require.",
  defaults: { providers: undefined, domain: [], lifetimeSeconds: 300, checksCount: false, tableBytes: 8192 },
  directives: {
    AuthDigestProvider: {
      summary: "What has the users' hashes. The first that knows the user decides.",
      syntax: "provider ...",
      default: "file",
      ...where,
      read: (args, { providers = [] }) => ({
        providers: [...providers, ...args.oneOrMore(() => args.catalog.extension(DIGEST_PROVIDERS, args.word()))],
      }),
    },
    AuthDigestDomain: {
      summary: "The URLs, and all beneath them, to which a client may send the same credentials.",
      syntax: "url ...",
      ...where,
      read: (args, { domain = [] }) => ({ domain: [...domain, ...args.oneOrMore()] }),
    },
    AuthDigestNonceLifetime: {
      summary: "How long a nonce holds: 0 for one request, and a negative number for ever.",
      syntax: "seconds",
      default: "300",
      ...where,
      read: (args) => ({ lifetimeSeconds: args.exactInteger(Number.MIN_SAFE_INTEGER) }),
    },
    AuthDigestNcCheck: {
      summary: "Whether each use of a nonce must have a higher count than the last, so that none can be replayed.",
      syntax: "On|Off",
      default: "Off",
      ...where,
      read: (args) => ({ checksCount: args.flag() }),
    },
    AuthDigestShmemSize: {
      summary: "The memory for counting nonces' uses: 8 bytes for each, up to 28K. One that is crowded out is stale.",
      syntax: "size",
      default: "8192",
      context: "server",
      read: (args) => ({ tableBytes: readTableBytes(args) }),
    },
    AuthDigestAlgorithm: {
      summary: "As in httpd, there is only one.",
      syntax: "MD5",
      default: "MD5",
      ...where,
      read: (args) => void args.choice("MD5"),
    },
    AuthDigestQop: {
      summary: "As in httpd, there is only one.",
      syntax: "auth",
      default: "auth",
      ...where,
      read: (args) => void args.oneOrMore(() => args.choice("auth")),
    },
  },
  provides: [CHALLENGES.provide("digest", (request) => challengeOf(request, request.settings(digest)))],
  setPolicy(policy) {
    policy.digestSecret = processSecret();
  },
  authentication(request, settings) {
    if (lowerCase(authTypeOf(request) ?? "") !== "digest") return DECLINED;
    return import("./authenticate.js").then(({ authenticate }) => authenticate(request, settings));
  },
});

export default digest;
