/** Finds and checks what PEM files hold. */
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { ConfigError, type Problems, readFilesAtStart } from "../../api/index.js";
import { HASHED_CERTIFICATE } from "../../api/tls/arguments.js";
import { contentOf, firstElement } from "../../http/der.js";
import { blocksIn } from "../../http/pem.js";
import { Recent } from "./recent.js";
import type { NamedPath, PemFile, Settings } from "./settings.js";

export interface Identity {
  readonly file: PemFile;
  /** The certificate, then its chain. */
  readonly cert: string;
  readonly key: string;
  /** All that OpenSSL's security level looks at: the key's type and size, how it is signed, and the chain. */
  readonly strength: string;
  /** The file that the key is from, if it is encrypted. */
  readonly lockedIn?: string;
}

/** Turns a complaint of OpenSSL's into a fault of the configuration. */
export function askOpenSsl<Result>(cause: string, ask: () => Result): Result {
  try {
    return ask();
  } catch (error) {
    throw new ConfigError(`${cause}: ${error instanceof Error ? error.message : error}`);
  }
}

/** OpenSSL 3.0 takes about half a millisecond to decode either. */
const parsedCertificates = new Recent<X509Certificate>();
const parsedKeys = new Recent<KeyObject>();

export const parseCertificate = (block: string): X509Certificate =>
  parsedCertificates.get(block, () => new X509Certificate(block));

export function certificatesIn({ path, text }: PemFile): [X509Certificate, ...X509Certificate[]] {
  const [first, ...others] = blocksIn(text, "(?:TRUSTED )?CERTIFICATE").map((block) =>
    askOpenSsl(`${path} holds a damaged certificate`, () => parseCertificate(block)),
  );
  if (!first) throw new ConfigError(`${path} holds no certificate in PEM form`);
  return [first, ...others];
}

/** The certificates of a file and of a directory's files, as PEM text. */
export const certificatesAt = (file?: PemFile, directory?: NamedPath, names = HASHED_CERTIFICATE): string[] => [
  ...(file ? certificatesIn(file).map(String) : []),
  ...(directory ? readFilesAtStart(directory.path, names) : []),
];

/** The chain above a certificate, as far as it is found among `known`. */
function issuersOf(certificate: X509Certificate, known: readonly X509Certificate[]): X509Certificate[] {
  const issuer = known.find((other) => !other.raw.equals(certificate.raw) && certificate.checkIssued(other));
  return issuer
    ? [
        issuer,
        ...issuersOf(
          issuer,
          known.filter((other) => other !== issuer),
        ),
      ]
    : [];
}

const keyBlocksIn = ({ text }: PemFile): string[] => blocksIn(text, "[A-Z ]*PRIVATE KEY");
const isEncrypted = (block: string): boolean => /^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(block);

const openKeysIn = (file: PemFile): { block: string; parsed: KeyObject }[] =>
  keyBlocksIn(file)
    .filter((block) => !isEncrypted(block))
    .map((block) => ({
      block,
      parsed: askOpenSsl(`${file.path} holds a damaged key`, () =>
        parsedKeys.get(block, () => createPrivateKey(block)),
      ),
    }));

function keyFor(certificate: X509Certificate, file: PemFile, settings: Settings): Pick<Identity, "key" | "lockedIn"> {
  const keyFiles = settings.keys;
  const empty = keyFiles.find((keyFile) => keyBlocksIn(keyFile).length === 0);
  if (empty) throw new ConfigError(`${empty.path} holds no private key in PEM form`);
  const matches = ({ parsed }: { parsed: KeyObject }): boolean => certificate.checkPrivateKey(parsed);
  const key = keyFiles.flatMap(openKeysIn).find(matches) ?? openKeysIn(file).find(matches);
  if (key) return { key: key.block };
  // An encrypted key cannot be matched yet, so it is paired by its position, as httpd pairs them all.
  const paired = keyFiles[settings.certificates.indexOf(file)] ?? file;
  const locked = keyBlocksIn(paired).find(isEncrypted);
  if (locked) return { key: locked, lockedIn: paired.path };
  if (keyFiles.length === 0)
    throw new ConfigError(`${file.path} holds no key for its certificate; name one with SSLCertificateKeyFile`);
  const paths = keyFiles.map(({ path }) => path).join(" or ");
  throw new ConfigError(`the key in ${paths} does not match the certificate in ${file.path}`);
}

function warnOfDates({ validFrom, validTo }: X509Certificate, { path, origin }: PemFile, problems: Problems): void {
  // biome-ignore lint/style/noRestrictedGlobals: this runs at start, and no plan depends on it.
  const [now, from, to] = [Date.now(), Date.parse(validFrom), Date.parse(validTo)];
  if (to < now) problems.warn(origin, `the certificate in ${path} expired on ${validTo}`);
  if (from > now) problems.warn(origin, `the certificate in ${path} is not valid until ${validFrom}`);
}

function strengthOf({ raw, publicKey, subject, issuer }: X509Certificate, chain: string): string {
  // RFC 5280 §4.1: the signature's algorithm follows the signed part.
  const algorithm = contentOf(firstElement(contentOf(raw)).rest).toString("hex");
  const { modulusLength, divisorLength, namedCurve } = publicKey.asymmetricKeyDetails ?? {};
  return [
    publicKey.asymmetricKeyType,
    modulusLength,
    divisorLength,
    namedCurve,
    algorithm,
    subject === issuer,
    chain,
  ].join();
}

/** One for each type of key, as OpenSSL keeps no more. */
export function identitiesOf(settings: Settings, problems: Problems): Identity[] {
  const { certificates, chain } = settings;
  const known = certificatesAt(settings.issuerFile, settings.issuerDirectory).map(parseCertificate);
  const byKeyType = new Map<string | undefined, Identity>();
  for (const file of certificates) {
    const [leaf, ...issuers] = certificatesIn(file);
    const key = keyFor(leaf, file, settings);
    const sent = chain ? certificatesIn(chain).filter(({ raw }) => !raw.equals(leaf.raw)) : issuers;
    const keyType = leaf.publicKey.asymmetricKeyType;
    warnOfDates(leaf, file, problems);
    if (byKeyType.has(keyType))
      problems.warn(file.origin, `${file.path} replaces an earlier certificate with the same type of key`);
    const sentText = (sent.length > 0 ? sent : issuersOf(leaf, known)).join("");
    byKeyType.set(keyType, { file, cert: `${leaf}${sentText}`, strength: strengthOf(leaf, sentText), ...key });
  }
  return [...byKeyType.values()];
}
