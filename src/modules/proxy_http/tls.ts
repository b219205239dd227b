/** TLS towards an upstream. */

import { constants, createHash } from "node:crypto";
import type { SecureContextOptions, SecureVersion } from "node:tls";
import type { Channel, Upstream, UpstreamTls } from "../../api/index.js";
import type { Settings } from "./settings.js";

export const VERSIONS: readonly SecureVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

const REFUSALS = {
  TLSv1: "SSL_OP_NO_TLSv1",
  "TLSv1.1": "SSL_OP_NO_TLSv1_1",
  "TLSv1.2": "SSL_OP_NO_TLSv1_2",
  "TLSv1.3": "SSL_OP_NO_TLSv1_3",
} as const;
const TLS13_CIPHERS = "TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256";

/** Node reads only the first list of a text. A text with none is passed on whole, for Node to complain of. */
export const revocationListsIn = (text: string): string[] =>
  text.match(/-----BEGIN X509 CRL-----[^-]*-----END X509 CRL-----/g) ?? [text];

function optionsOf(settings: Settings): SecureContextOptions {
  const { versions, identity, revocations, ciphers = "DEFAULT", tls13Ciphers = TLS13_CIPHERS } = settings;
  return {
    // An empty list keeps Node's own authorities out: as in httpd, only those that are named are trusted.
    ca: settings.authorities ?? [],
    crl: settings.checksRevocation && revocations ? revocationListsIn(revocations) : undefined,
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
  return {
    context: optionsOf(settings),
    verifyDepth: verifies ? settings.verifyDepth : undefined,
    lacksRevocations: settings.checksRevocation && !settings.revocations,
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
