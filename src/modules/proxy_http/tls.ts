/** TLS towards an upstream. */

import { constants, createHash } from "node:crypto";
import type { Channel, Upstream, UpstreamTls } from "../../api/index.js";
import { type TlsContext, VERSIONS } from "../../api/tls/arguments.js";
import { revocationListsIn } from "../../api/tls/proxy-directives.js";
import type { Settings } from "./settings.js";

const REFUSALS = {
  TLSv1: "SSL_OP_NO_TLSv1",
  "TLSv1.1": "SSL_OP_NO_TLSv1_1",
  "TLSv1.2": "SSL_OP_NO_TLSv1_2",
  "TLSv1.3": "SSL_OP_NO_TLSv1_3",
} as const;
const TLS13_CIPHERS = "TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256";

const joined = (...texts: (string | undefined)[]): string => texts.filter(Boolean).join("\n");

function optionsOf(settings: Settings): TlsContext {
  const { versions, revocation, ciphers = "DEFAULT", tls13Ciphers = TLS13_CIPHERS } = settings;
  const identity = settings.identity ?? settings.directoryIdentity;
  const revocations = joined(settings.revocations, settings.directoryRevocations);
  return {
    // An empty list keeps Node's own authorities out: as in httpd, only those that are named are trusted.
    ca: joined(settings.authorities, settings.directoryAuthorities) || [],
    crl: revocation && revocations ? revocationListsIn(revocations) : undefined,
    revocation,
    cert: identity && `${identity}\n${settings.identityChain ?? ""}`,
    key: identity,
    ciphers: `${tls13Ciphers}:${ciphers}`,
    minVersion: versions[0],
    maxVersion: versions.at(-1),
    secureOptions: VERSIONS.reduce(
      (bits, version) => (versions.includes(version) ? bits : bits | constants[REFUSALS[version]]),
      0,
    ),
  };
}

const shared = new WeakMap<Settings, { readonly key: string; readonly rules: UpstreamTls }>();

function rulesOf(settings: Settings): UpstreamTls {
  const verifies = settings.verification === "require" || settings.verification === "optional";
  const context = optionsOf(settings);
  return {
    context,
    verifyDepth: verifies ? settings.verifyDepth : undefined,
    lacksRevocations: settings.revocation?.allowsMissingList === false && !context.crl,
    checksDates: settings.checksDates,
    checksName: settings.checksName && settings.checksCommonName,
  };
}

/** Equal settings get one key, and so share connections. */
export function tlsFor(channel: Pick<Channel, "shareTls">, settings: Settings, serverName: string): Upstream["tls"] {
  let known = shared.get(settings);
  if (!known) {
    const rules = rulesOf(settings);
    known = { key: createHash("sha256").update(JSON.stringify(rules)).digest("base64url"), rules };
    shared.set(settings, known);
  }
  channel.shareTls(known.key, known.rules);
  return { settings: known.key, serverName };
}
