/** From a server's settings to what the listener shakes hands with. */
import { constants, createHash, hkdfSync, randomBytes } from "node:crypto";
import tls, { type SecureContextOptions } from "node:tls";
import { ConfigError, type Policy, type Problems, readFilesAtStart, type TlsPolicy } from "../../api/index.js";
import { askOpenSsl, blocksIn, certificatesIn, type Identity, identitiesOf } from "./certificates.js";
import { lockedKeysOf, type NamedServer } from "./locked-keys.js";
import { Recent } from "./recent.js";
import { type NamedPath, type Settings, VERSIONS } from "./settings.js";
import { staplingPolicyOf } from "./stapling.js";

export const TICKET_KEY_BYTES = 48;
/** OpenSSL's limit. */
const SESSION_CONTEXT_BYTES = 32;

/** As in OpenSSL, only the names that `openssl rehash` gives count. */
const hashedFiles = (directory: NamedPath | undefined, names: RegExp): string[] =>
  directory ? readFilesAtStart(directory.path, names) : [];

/** Never undefined, for which Node would trust every public authority to vouch for clients. */
function authorities({ authorityFile, authorityDirectory }: Settings): string[] {
  const named = authorityFile ? certificatesIn(authorityFile).map(String) : [];
  return [...named, ...hashedFiles(authorityDirectory, /^[0-9a-f]{8}\.\d+$/)];
}

function revocationLists({ revocation, revocationFile, revocationDirectory }: Settings): string[] | undefined {
  if (!revocation) return undefined;
  const texts = [revocationFile?.text ?? "", ...hashedFiles(revocationDirectory, /^[0-9a-f]{8}\.r\d+$/)];
  const lists = texts.flatMap((text) => blocksIn(text, "X509 CRL"));
  if (lists.length > 0 || (revocation.allowsMissingList && revocationDirectory)) return lists;
  throw new ConfigError(
    "SSLCARevocationCheck needs a list in PEM form, from SSLCARevocationFile or SSLCARevocationPath",
  );
}

const cipherLists = new Recent<string>();

/** Node takes the suites of TLS 1.3 in the same list, and knows them by their prefix. */
function cipherList({ ciphers, tls13Ciphers }: Settings): string {
  const usual = (isTls13: boolean): string[] =>
    tls.DEFAULT_CIPHERS.split(":").filter((name) => name.startsWith("TLS_") === isTls13);
  const older = ciphers?.split(/[:, ]+/).filter((name) => !/^!?TLS_/.test(name)) ?? usual(false);
  return [...(tls13Ciphers?.split(":") ?? usual(true)), ...older, "!aNULL", "!eNULL", "!EXP"].join(":");
}

function versionOptions({ versions }: Settings): SecureContextOptions {
  const enabled = VERSIONS.filter((version) => versions.includes(version));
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

function contextOptions(settings: Settings, identities: readonly Identity[], ca: string[]): SecureContextOptions {
  if (identities.length === 0) throw new ConfigError("SSLEngine On needs a certificate; add SSLCertificateFile");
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
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION | (usesTickets ? 0 : constants.SSL_OP_NO_TICKET),
    sessionTimeout: settings.sessionSeconds,
    ticketKeys: settings.ticketKeys && Buffer.from(settings.ticketKeys),
  };
}

const digestOf = (values: unknown[]): string => createHash("sha256").update(JSON.stringify(values)).digest("base64url");

/** The part of a policy's id that servers must share for one to answer on the other's connection. */
export const protectionOf = (id: string): string => id.slice(0, id.indexOf("."));

const accepted = new Recent<true>();

/** Each certificate and key has been parsed and matched, so OpenSSL judges only one of the hosts that differ in no more. */
function checkContext(options: SecureContextOptions, identities: readonly Identity[]): void {
  const key = identities.filter(({ lockedIn }) => !lockedIn).map((identity) => identity.key);
  const kinds = identities.map(({ strength, lockedIn }) => [strength, lockedIn === undefined]);
  accepted.get(digestOf([{ ...options, cert: undefined, key: undefined }, kinds]), () => {
    askOpenSsl("OpenSSL refuses this server's certificate, ciphers or other TLS settings", () =>
      tls.createSecureContext({ ...options, key }),
    );
    return true;
  });
}

export function tlsPolicyOf(server: NamedServer, settings: Settings, problems: Problems): TlsPolicy {
  const { verification, verifyDepth, authorityFile, authorityDirectory, revocation } = settings;
  if ((verification === "require" || verification === "optional") && !authorityFile && !authorityDirectory)
    problems.warn(settings.engine, "no client's certificate can be verified without SSLCACertificateFile");
  const identities = identitiesOf(settings, problems);
  const lockedKeys = lockedKeysOf(server, settings, identities);
  const ca = authorities(settings);
  const options = contextOptions(settings, identities, ca);
  const stapling = staplingPolicyOf(settings, identities, ca, problems);
  const { honorCipherOrder, secureOptions, sessionTimeout, ticketKeys, ...protective } = options;
  const protection = digestOf([protective, verification, verifyDepth, revocation]);
  const whole = digestOf([protection, honorCipherOrder, secureOptions, sessionTimeout, ticketKeys, Boolean(stapling)]);
  const id = `${protection}.${whole}`;
  const context = { ...options, sessionIdContext: whole.slice(0, SESSION_CONTEXT_BYTES) };
  checkContext(options, identities);
  return { id, context, clientCertificate: verification, verifyDepth, revocation, stapling, lockedKeys };
}

/** Every child gets the same keys, so that any can resume a session. Servers that differ get different ones. */
export function shareTicketKeys({ servers }: Policy): void {
  const secret = randomBytes(TICKET_KEY_BYTES);
  for (const { tls: policy } of servers) {
    if (policy) policy.context.ticketKeys ??= Buffer.from(hkdfSync("sha256", secret, "", policy.id, TICKET_KEY_BYTES));
  }
}
