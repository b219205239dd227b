/** From a server's settings to what the listener shakes hands with. */

import { constants, createHash, hkdfSync, randomBytes } from "node:crypto";
import tls, { type SecureContextOptions } from "node:tls";
import { ConfigError, type Policy, type Problems, readFilesAtStart, type TlsPolicy } from "../../api/index.js";
import { HASHED_LIST, type TlsContext, usualCiphers, VERSIONS } from "../../api/tls/arguments.js";
import { blocksIn } from "../../http/pem.js";
import { askOpenSsl, certificatesAt, type Identity, identitiesOf } from "./certificates.js";
import { lockedKeysOf, type NamedServer } from "./locked-keys.js";
import { Recent } from "./recent.js";
import type { Settings } from "./settings.js";
import { staplingPolicyOf } from "./stapling.js";

export const TICKET_KEY_BYTES = 48;
/** OpenSSL's limit. */
const SESSION_CONTEXT_BYTES = 32;

function revocationLists({ revocation, revocationFile, revocationDirectory }: Settings): string[] | undefined {
  if (!revocation) return undefined;
  const hashed = revocationDirectory ? readFilesAtStart(revocationDirectory.path, HASHED_LIST) : [];
  const texts = [revocationFile?.text ?? "", ...hashed];
  const lists = texts.flatMap((text) => blocksIn(text, "X509 CRL"));
  if (lists.length > 0 || (revocation.allowsMissingList && revocationDirectory)) return lists;
  throw new ConfigError(
    "SSLCARevocationCheck needs a list in PEM form, from SSLCARevocationFile or SSLCARevocationPath",
  );
}

const cipherLists = new Recent<string>();

/** Node takes the suites of TLS 1.3 in the same list, and knows them by their prefix. */
function cipherList({ ciphers, tls13Ciphers }: Settings): string {
  const older = ciphers?.split(/[:, ]+/).filter((name) => !/^!?TLS_/.test(name)) ?? usualCiphers(false);
  return [...(tls13Ciphers?.split(":") ?? usualCiphers(true)), ...older, "!aNULL", "!eNULL", "!EXP"].join(":");
}

function versionOptions({ versions, refusedVersions }: Settings): SecureContextOptions {
  const enabled = VERSIONS.filter((version) => versions.includes(version) && !refusedVersions?.includes(version));
  if (enabled.length === 0) throw new ConfigError("SSLProtocol leaves no version of TLS enabled");
  // As in httpd, the range runs down from the newest version as far as the first gap.
  const lowest = enabled.findLast(
    (version) => !enabled.some((lower) => VERSIONS[VERSIONS.indexOf(lower) + 1] === version),
  );
  return { minVersion: lowest, maxVersion: enabled.at(-1) };
}

function dhParameters({ dhParameters: file, certificates }: Settings): string {
  const [block] = blocksIn((file ?? certificates[0])?.text ?? "", "DH PARAMETERS");
  if (file && !block) throw new ConfigError(`${file.path} holds no DH parameters in PEM form`);
  return block ?? "auto";
}

function contextOptions(settings: Settings, identities: readonly Identity[], ca: string[]): TlsContext {
  const named = certificatesAt(settings.namedAuthorityFile, settings.namedAuthorityDirectory, /^[^.]/);
  // A resumed session skips the check of the client's certificate, which may have expired or been revoked since.
  const usesTickets = settings.usesTickets && settings.verification === "none";
  return {
    cert: identities.map(({ cert }) => cert),
    key: identities.map(({ key }) => key),
    ca,
    crl: revocationLists(settings),
    ...versionOptions(settings),
    ciphers: cipherLists.get(JSON.stringify([settings.ciphers, settings.tls13Ciphers]), () => cipherList(settings)),
    honorCipherOrder: settings.honorsCipherOrder,
    ecdhCurve: settings.curves,
    sigalgs: settings.signatureAlgorithms,
    dhparam: dhParameters(settings),
    secureOptions:
      constants.SSL_OP_NO_RENEGOTIATION | (usesTickets ? 0 : constants.SSL_OP_NO_TICKET) | (settings.optionBits ?? 0),
    sessionTimeout: settings.sessionSeconds,
    ticketKeys: settings.ticketKeys && Buffer.from(settings.ticketKeys),
    ...(named.length > 0 && { namedAuthorities: [...new Set(named)] }),
    clientSigalgs: settings.clientSignatureAlgorithms,
    paddingBytes: settings.paddingBytes,
    ticketCount: settings.ticketCount,
    serverInfo: settings.serverInfo,
  };
}

const digestOf = (values: unknown[]): string => createHash("sha256").update(JSON.stringify(values)).digest("base64url");

/** A policy's id has three parts: for how clients are verified, for all that protects a connection, and for the whole. */
const SHARED_PARTS = { insecure: 0, authonly: 1, secure: 2, strict: 3 };

/** Whether a server may answer on a connection whose handshake was made under another's policy. */
export const isCompatible = (id: string, otherId: string, { hostPolicy }: Settings): boolean =>
  id.split(".", SHARED_PARTS[hostPolicy]).join() === otherId.split(".", SHARED_PARTS[hostPolicy]).join();

const accepted = new Recent<true>();

/** Each certificate and key has been parsed and matched, so OpenSSL judges only one of the hosts that differ in no more. */
function checkContext(options: TlsContext, identities: readonly Identity[]): void {
  const key = identities.filter(({ lockedIn }) => !lockedIn).map((identity) => identity.key);
  const kinds = identities.map(({ strength, lockedIn }) => [strength, lockedIn === undefined]);
  accepted.get(digestOf([{ ...options, cert: undefined, key: undefined }, kinds]), () => {
    askOpenSsl("OpenSSL refuses this server's certificate, ciphers or other TLS settings", () =>
      tls.createSecureContext({ ...options, key }),
    );
    if (options.clientSigalgs)
      askOpenSsl("OpenSSL refuses ClientSignatureAlgorithms", () =>
        tls.createSecureContext({ sigalgs: options.clientSigalgs }),
      );
    return true;
  });
}

export function tlsPolicyOf(server: NamedServer, written: Settings, problems: Problems): TlsPolicy {
  const settings = written.commands.reduce((sofar, command) => Object.assign(sofar, command(sofar)), { ...written });
  const { verification, verifyDepth, authorityFile, authorityDirectory, revocation } = settings;
  if ((verification === "require" || verification === "optional") && !authorityFile && !authorityDirectory)
    problems.warn(settings.engine, "no client's certificate can be verified without SSLCACertificateFile");
  const identities = identitiesOf(settings, problems);
  const lockedKeys = lockedKeysOf(server, settings, identities);
  // Never undefined, for which Node would trust every public authority to vouch for clients.
  const ca = certificatesAt(authorityFile, authorityDirectory);
  const options = contextOptions(settings, identities, ca);
  const stapling = staplingPolicyOf(settings, identities, ca, problems);
  const { honorCipherOrder, secureOptions, sessionTimeout, ticketKeys, ...protective } = options;
  const clients = digestOf([
    ca,
    options.crl,
    options.clientSigalgs,
    verification,
    verifyDepth,
    revocation,
    settings.ocsp,
  ]);
  const protection = digestOf([clients, protective]);
  const host = settings.hostPolicy === "strict" && [server.name, server.addresses, settings.engine];
  const whole = digestOf([
    protection,
    honorCipherOrder,
    secureOptions,
    sessionTimeout,
    ticketKeys,
    Boolean(stapling),
    host,
  ]);
  const id = `${clients}.${protection}.${whole}`;
  const context = { ...options, sessionIdContext: whole.slice(0, SESSION_CONTEXT_BYTES) };
  checkContext(options, identities);
  return { id, context, clientCertificate: verification, verifyDepth, revocation, stapling, lockedKeys };
}

/** Every child gets the same keys, so that any can resume a session. Servers that differ get different ones. */
export function shareTicketKeys({ servers }: Policy): void {
  // A server without TLS is spared loading node:crypto.
  if (!servers.some(({ tls }) => tls)) return;
  const secret = randomBytes(TICKET_KEY_BYTES);
  for (const { tls: policy } of servers) {
    if (policy) policy.context.ticketKeys ??= Buffer.from(hkdfSync("sha256", secret, "", policy.id, TICKET_KEY_BYTES));
  }
}
