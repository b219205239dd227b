/** Which of a domain's certificates serve, and when they are to be replaced. */
import { type KeyType, type ManagedDomain, type Window, wildcardFor } from "../../../config/managed-domains.js";
import type { Certificate } from "./certificate.js";

/** A window as long as a certificate's life would have it renewed without end. */
const MAX_RENEW_SHARE = 0.9;

const countCovered = (certificate: Certificate, { names }: ManagedDomain): number =>
  names.filter((name) => certificate.names.includes(name) || certificate.names.includes(wildcardFor(name))).length;

const covers = (certificate: Certificate, domain: ManagedDomain): boolean =>
  countCovered(certificate, domain) === domain.names.length;

export const windowStartMs = ({ fromMs, untilMs }: Certificate, window: Window, maxShare = 1): number =>
  untilMs - Math.min("ms" in window ? window.ms : window.share * (untilMs - fromMs), maxShare * (untilMs - fromMs));

/** The best first: valid, then with the most names, then of a type that is asked for, then lasting longest. */
function ranked(certificates: readonly Certificate[], domain: ManagedDomain, nowMs: number): Certificate[] {
  const rank = (certificate: Certificate): number =>
    2 * (domain.names.length + 1) * Number(certificate.untilMs > nowMs) +
    2 * countCovered(certificate, domain) +
    Number(domain.keyTypes.includes(certificate.keyType as KeyType));
  return certificates.toSorted((one, other) => rank(other) - rank(one) || other.untilMs - one.untilMs);
}

/** A certificate that lacks a new name still serves the old ones, until there is a better one. */
export function chooseServing(
  certificates: readonly Certificate[],
  domain: ManagedDomain,
  nowMs: number,
): Certificate[] {
  const [best, ...others] = ranked(certificates, domain, nowMs);
  if (!best) return [];
  // OpenSSL takes one certificate for each algorithm.
  const partner = others.find(
    (other) =>
      other.leaf.publicKey.asymmetricKeyType !== best.leaf.publicKey.asymmetricKeyType &&
      domain.keyTypes.includes(other.keyType as KeyType) &&
      other.untilMs > nowMs &&
      covers(other, domain),
  );
  return partner ? [best, partner] : [best];
}

/** As in httpd, another size of RSA key waits for the next renewal. */
export const isOfType = ({ keyType }: Certificate, wanted: KeyType): boolean =>
  keyType === wanted || (keyType.startsWith("rsa") && wanted.startsWith("rsa"));

/** When a key of this type needs a new certificate. 0 if it has none. */
export function renewalMs(certificates: readonly Certificate[], keyType: KeyType, domain: ManagedDomain): number {
  const fitting = certificates.filter((certificate) => isOfType(certificate, keyType) && covers(certificate, domain));
  return Math.max(0, ...fitting.map((certificate) => windowStartMs(certificate, domain.renewWindow, MAX_RENEW_SHARE)));
}
