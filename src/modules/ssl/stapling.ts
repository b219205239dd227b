/** The directives of OCSP stapling, and what the supervisor needs to fetch the responses. */

import type { X509Certificate } from "node:crypto";
import { type Arguments, type Directive, type Problems, type TlsPolicy, withoutEffect } from "../../api/index.js";
import { isHttpUrl, responderOf } from "../../http/ocsp-url.js";
import { blocksIn } from "../../http/pem.js";
import { type Identity, parseCertificate } from "./certificates.js";
import { forServer, type Settings } from "./settings.js";

const MAX_SECONDS = 2 ** 31 - 1;

export const readMs = (args: Arguments, leastSeconds = 0): number => 1000 * args.integer(leastSeconds, MAX_SECONDS);

export function readUrl(args: Arguments): string {
  const url = args.word();
  return isHttpUrl(url) ? url : args.fail(`"${url}" is not an http or https URL`);
}

export const STAPLING_DIRECTIVES: Record<string, Directive<Settings>> = {
  SSLUseStapling: forServer(
    "Whether handshakes carry the certificate's OCSP response, which is fetched in the background.",
    "On|Off",
    (args) => ({ stapling: args.flag() ? args.origin : undefined }),
    "Off",
  ),
  SSLStaplingCache: withoutEffect(
    "the supervisor keeps the responses, and sends them to every child.",
    "type",
    "server",
  ),
  SSLStaplingForceURL: forServer("The responder to ask, in place of the certificate's own.", "url", (args) => ({
    forcedResponderUrl: readUrl(args),
  })),
  SSLStaplingResponderTimeout: forServer(
    "How long the responder has to answer.",
    "seconds",
    (args) => ({ responderTimeoutMs: readMs(args) }),
    "10",
  ),
  SSLStaplingResponseMaxAge: forServer(
    "The age at which a response is out of date, even before its nextUpdate. -1 sets none.",
    "seconds",
    (args) => ({ maxAgeMs: args.accept("-1") ? Number.POSITIVE_INFINITY : readMs(args) }),
    "-1",
  ),
  SSLStaplingResponseTimeSkew: forServer(
    "How far the responder's clock may be from the server's.",
    "seconds",
    (args) => ({ timeSkewMs: readMs(args) }),
    "300",
  ),
  SSLStaplingStandardCacheTimeout: forServer(
    "The longest wait before a valid response is renewed. Unlike in httpd, it is kept while renewals fail.",
    "seconds",
    (args) => ({ standardTimeoutMs: readMs(args) }),
    "3600",
  ),
  SSLStaplingErrorCacheTimeout: forServer(
    "The longest wait before the responder is asked again after a failure.",
    "seconds",
    (args) => ({ errorTimeoutMs: readMs(args) }),
    "600",
  ),
  SSLStaplingReturnResponderErrors: forServer(
    "Whether an error, an unknown status or an outdated response is stapled when there is no valid response.",
    "On|Off",
    (args) => ({ returnsErrors: args.flag() }),
    "On",
  ),
  SSLStaplingFakeTryLater: forServer(
    'Whether a query that fails counts as the responder\'s error "tryLater".',
    "On|Off",
    (args) => ({ fakesTryLater: args.flag() }),
    "On",
  ),
};

const parseAll = (text: string): X509Certificate[] =>
  blocksIn(text, "CERTIFICATE").flatMap((block) => {
    try {
      return [parseCertificate(block)];
    } catch {
      return [];
    }
  });

export function staplingPolicyOf(
  settings: Settings,
  identities: readonly Identity[],
  authorities: readonly string[],
  problems: Problems,
): TlsPolicy["stapling"] {
  if (!settings.stapling) return undefined;
  const certificates = identities.flatMap(({ file: { path, origin }, cert }) => {
    const leaf = parseAll(cert)[0] as X509Certificate;
    const responderUrl = settings.forcedResponderUrl ?? responderOf(leaf);
    const issuer = parseAll([cert, ...authorities].join("\n")).find(
      (other) => leaf.checkIssued(other) && leaf.verify(other.publicKey),
    );
    if (responderUrl && issuer) return [{ path, certificate: `${leaf}`, issuer: `${issuer}`, responderUrl }];
    const cause = responderUrl
      ? "its issuer's certificate is not known; add that to the file"
      : "it names no OCSP responder, and there is no SSLStaplingForceURL";
    problems.warn(origin, `nothing is stapled to the certificate in ${path}: ${cause}`);
    return [];
  });
  // A host without any may be given a managed one.
  if (certificates.length === 0 && identities.length > 0) return undefined;
  const { responderTimeoutMs, maxAgeMs, timeSkewMs, standardTimeoutMs, errorTimeoutMs } = settings;
  const times = { responderTimeoutMs, maxAgeMs, timeSkewMs, standardTimeoutMs, errorTimeoutMs };
  const { forcedResponderUrl, returnsErrors, fakesTryLater } = settings;
  return { certificates, ...times, forcedResponderUrl, returnsErrors, fakesTryLater };
}
