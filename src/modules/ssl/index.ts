import { append, defineModule, REQUIREMENTS } from "../../api/index.js";
import { ACCESS_DIRECTIVES } from "./access-directives.js";
import { HANDSHAKE_DIRECTIVES } from "./handshake-directives.js";
import { authenticate, checkAccess, checkConnection, finishRequest, hasVerifiedClient } from "./hooks.js";
import { shareTicketKeys, tlsPolicyOf } from "./policy.js";
import { DEFAULTS, forServer, type Settings } from "./settings.js";
import { STAPLING_DIRECTIVES } from "./stapling.js";

export default defineModule<Settings>({
  name: "ssl",
  summary: "HTTPS, and clients' certificates.",
  defaults: DEFAULTS,
  repeat: { certificates: append, keys: append },
  directives: {
    SSLEngine: forServer(
      "Whether the server speaks TLS.",
      "On|Off",
      (args) => ({
        engine: args.flag() ? args.origin : undefined,
        engineSection: args.place.server,
      }),
      "Off",
    ),
    ...HANDSHAKE_DIRECTIVES,
    ...STAPLING_DIRECTIVES,
    ...ACCESS_DIRECTIVES,
  },
  provides: [
    REQUIREMENTS.provide("ssl", () => (request) => (request.isSecure ? "granted" : "denied")),
    REQUIREMENTS.provide("ssl-verify-client", () => (request) => (hasVerifiedClient(request) ? "granted" : "denied")),
  ],
  order: { postRead: -10, authentication: -10, fixups: -20 },
  postRead: checkConnection,
  access: checkAccess,
  authentication: authenticate,
  fixups: finishRequest,
  setServerPolicy(policy, settings, problems) {
    if (!settings.engine) return;
    problems.guard(settings.engine, () => {
      policy.tls = tlsPolicyOf(policy, settings, problems);
    });
  },
  setPolicy(policy, { sessionCacheBytes }) {
    shareTicketKeys(policy);
    if (policy.servers.some(({ tls }) => tls)) policy.tlsSessionCacheBytes = sessionCacheBytes;
  },
});
