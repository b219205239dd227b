import { type Arguments, append, type Directive, defineModule, type Module, REQUIREMENTS } from "../../api/index.js";
import { PROXY_TLS_DIRECTIVES } from "../../api/tls/proxy-directives.js";
import { TLS_OPTIONS } from "../../api/tls/variables.js";
import { ACCESS_DIRECTIVES } from "./access-directives.js";
import { HANDSHAKE_DIRECTIVES } from "./handshake-directives.js";
import { authenticate, checkAccess, checkConnection, finishRequest, hasVerifiedClient } from "./hooks.js";
import { OCSP_DIRECTIVES } from "./ocsp-directives.js";
import { shareTicketKeys, tlsPolicyOf } from "./policy.js";
import { DEFAULTS, forServer, type Settings } from "./settings.js";
import { STAPLING_DIRECTIVES } from "./stapling.js";

function readEngine(args: Arguments): Partial<Settings> {
  const word = args.choice("On", "Off", "Optional");
  if (word === "Optional") args.warn("SSLEngine: Optional now means Off, as it does in httpd");
  return { engine: word === "On" ? args.origin : undefined, hasEngineLine: true, engineSection: args.place.server };
}

/** Where mod_proxy_http is loaded, its own declarations are found first. Otherwise no upstream needs the settings. */
const UNUSED_PROXY_DIRECTIVES = Object.fromEntries(
  Object.entries(PROXY_TLS_DIRECTIVES).map(([name, directive]): [string, Directive<Settings>] => [
    name,
    { ...directive, summary: "See proxy_http, which alone uses it.", read: (args) => void directive.read(args) },
  ]),
);

const ssl: Module<Settings> = defineModule<Settings>({
  name: "ssl",
  summary: "HTTPS, and clients' certificates.",
  defaults: DEFAULTS,
  merge: { commands: append, requirements: append, ocsp: (outer, inner) => ({ ...outer, ...inner }) },
  repeat: { certificates: append, keys: append },
  directives: {
    SSLEngine: forServer(
      "Whether the server speaks TLS. Optional means Off.",
      "On|Off|Optional",
      readEngine,
      "On where Protocol is https and there is a certificate",
    ),
    ...HANDSHAKE_DIRECTIVES,
    ...STAPLING_DIRECTIVES,
    ...ACCESS_DIRECTIVES,
    ...OCSP_DIRECTIVES,
    ...UNUSED_PROXY_DIRECTIVES,
  },
  provides: [
    TLS_OPTIONS.provide("LegacyDNStringFormat", (request) => request.settings(ssl).LegacyDNStringFormat),
    REQUIREMENTS.provide("ssl", () => (request) => (request.isSecure ? "granted" : "denied")),
    REQUIREMENTS.provide("ssl-verify-client", () => (request) => (hasVerifiedClient(request) ? "granted" : "denied")),
  ],
  order: { postRead: -10, authentication: -10, fixups: -20 },
  postRead: checkConnection,
  access: checkAccess,
  authentication: authenticate,
  fixups: finishRequest,
  setServerPolicy(policy, settings, problems) {
    const engine = policy.isHttps && !settings.hasEngineLine ? settings.certificates[0]?.origin : settings.engine;
    if (!engine) return;
    problems.guard(engine, () => {
      policy.tls = tlsPolicyOf(policy, engine === settings.engine ? settings : { ...settings, engine }, problems);
    });
  },
  // This follows mod_md's, as modules are taken by their names.
  setPolicy(policy, { sessionCacheBytes }, problems, { servers }) {
    for (const [at, { tls, managedDomain }] of policy.servers.entries()) {
      if (tls?.context.cert?.length === 0 && managedDomain === undefined)
        problems.error(
          servers[at]?.scope.settings(ssl).engine,
          "SSLEngine On needs a certificate; add SSLCertificateFile",
        );
    }
    shareTicketKeys(policy);
    if (policy.servers.some(({ tls }) => tls)) policy.tlsSessionCacheBytes = sessionCacheBytes;
  },
});

export default ssl;
