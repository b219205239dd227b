/** The directives that have OCSP responders asked about clients' certificates. */
import type { Arguments, Directive } from "../../api/index.js";
import type { OcspRules } from "../../api/tls/ocsp.js";
import { certificatesIn } from "./certificates.js";
import { forServer, readPemFile, type Settings } from "./settings.js";
import { readMs, readUrl } from "./stapling.js";

const rule = (summary: string, syntax: string, read: (args: Arguments) => Partial<OcspRules>, usual?: string) =>
  forServer(summary, syntax, (args) => ({ ocsp: read(args) }), usual);

function readScope(args: Arguments): Partial<OcspRules> {
  const scope = ({ On: "chain", leaf: "leaf", Off: undefined } as const)[args.choice("On", "leaf", "Off")];
  return { scope, allowsMissingUrl: args.accept("no_ocsp_for_cert_ok") };
}

export const OCSP_DIRECTIVES: Record<string, Directive<Settings>> = {
  SSLOCSPEnable: rule(
    "Whether a responder must vouch for a client's chain, or for its own certificate. The flag admits one that names no responder. A failure gives 403, where httpd ends the handshake.",
    "On|leaf|Off [no_ocsp_for_cert_ok]",
    readScope,
    "Off",
  ),
  SSLOCSPDefaultResponder: rule("The responder for a certificate that names none.", "url", (args) => ({
    defaultUrl: readUrl(args),
  })),
  SSLOCSPOverrideResponder: rule(
    "Whether that responder is asked about every certificate.",
    "On|Off",
    (args) => ({ overridesUrl: args.flag() }),
    "Off",
  ),
  SSLOCSPProxyURL: rule("A proxy through which responders are asked.", "url", (args) => ({ proxyUrl: readUrl(args) })),
  SSLOCSPResponderTimeout: rule(
    "How long a responder has to answer.",
    "seconds",
    (args) => ({ timeoutMs: readMs(args) }),
    "10",
  ),
  SSLOCSPResponseTimeSkew: rule(
    "How far a responder's clock may be from the server's.",
    "seconds",
    (args) => ({ timeSkewMs: readMs(args) }),
    "300",
  ),
  SSLOCSPResponseMaxAge: rule(
    "The age at which a response is out of date, even before its nextUpdate. -1 sets none.",
    "seconds",
    (args) => ({ maxAgeMs: args.accept("-1") ? Number.POSITIVE_INFINITY : readMs(args) }),
    "-1",
  ),
  SSLOCSPUseRequestNonce: rule(
    "Whether a query has a nonce, which the response must repeat.",
    "On|Off",
    (args) => ({ usesNonce: args.flag() }),
    "On",
  ),
  SSLOCSPNoVerify: rule(
    "Whether a response counts whoever has signed it.",
    "On|Off",
    (args) => ({ trustsAnySigner: args.flag() }),
    "Off",
  ),
  SSLOCSPResponderCertificateFile: rule(
    "Certificates whose holders may sign responses, besides the issuer and its delegates.",
    "file",
    (args) => ({
      signers: certificatesIn(readPemFile(args)).map(String),
    }),
  ),
};
