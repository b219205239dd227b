/** TLS towards an upstream. */

import { constants, createHash, type X509Certificate } from "node:crypto";
import { isIP, type Socket } from "node:net";
import tls, { type SecureContext, type SecureContextOptions, type SecureVersion, type TLSSocket } from "node:tls";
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

/** Settings made ready for handshakes. Equal settings share one, and so can share connections. */
export interface TlsProfile {
  readonly settings: Settings;
  readonly context: SecureContext;
}

const bySettings = new WeakMap<Settings, TlsProfile>();
const byContent = new Map<string, TlsProfile>();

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

export function profileOf(settings: Settings): TlsProfile {
  const known = bySettings.get(settings);
  if (known) return known;
  const content = JSON.stringify(settings);
  const profile = byContent.get(content) ?? { settings, context: tls.createSecureContext(optionsOf(settings)) };
  byContent.set(content, profile);
  bySettings.set(settings, profile);
  return profile;
}

/** The caller must ask `objectionTo` before it sends anything. */
export const startTls = (socket: Socket, { context }: TlsProfile, name: string): TLSSocket =>
  tls.connect({
    socket,
    secureContext: context,
    servername: isIP(name) ? undefined : name,
    ALPNProtocols: ["http/1.1"],
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });

function issuersAbove(socket: TLSSocket): number {
  let count = 0;
  for (let at = socket.getPeerCertificate(true); at.issuerCertificate && at.issuerCertificate !== at; count++)
    at = at.issuerCertificate;
  return count;
}

function distrustOf(socket: TLSSocket, settings: Settings): string | undefined {
  if (settings.verification === "none" || settings.verification === "optional_no_ca") return undefined;
  if (!socket.authorized) return `is not trusted (${socket.authorizationError})`;
  if (settings.checksRevocation && !settings.revocations) return "cannot be checked without SSLProxyCARevocationFile";
  return issuersAbove(socket) > settings.verifyDepth ? "has a longer chain than SSLProxyVerifyDepth" : undefined;
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  // biome-ignore lint/style/noRestrictedGlobals: no plan that an upstream answers is cached.
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

const names = (certificate: X509Certificate, name: string): boolean =>
  (isIP(name) !== 0 && certificate.checkIP(name) !== undefined) ||
  certificate.checkHost(name, { subject: "always", partialWildcards: false }) !== undefined;

/** What is wrong with the upstream's certificate, if anything. */
export function objectionTo(socket: TLSSocket, { settings }: TlsProfile, name: string): string | undefined {
  // First, because Node's getPeerX509Certificate takes the chain away.
  const distrust = distrustOf(socket, settings);
  if (distrust) return distrust;
  const certificate = socket.getPeerX509Certificate();
  if (!certificate) return "is missing";
  if (settings.checksDates && !isCurrent(certificate)) return "has expired, or is not valid yet";
  return settings.checksName && settings.checksCommonName && !names(certificate, name)
    ? `does not name ${name}`
    : undefined;
}
