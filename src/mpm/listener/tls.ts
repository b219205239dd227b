/** Judges clients' certificates, and tells the phases what a handshake agreed on. */
import { onlyCertificateOf, type TlsPolicy } from "../../config/policy.js";
import { interned } from "../../http/memo.js";
import type { TlsSession } from "../../http/peer.js";
import type { Agreement, PeerCertificate } from "../../transport/tls.js";
import type { Socket } from "../../transport/transport.js";

/** SSLVerifyClient and SSLVerifyDepth. */
export interface CertificateDemand {
  readonly mode: TlsPolicy["clientCertificate"];
  readonly depth: number;
}

/** The value of SSL_CLIENT_VERIFY, or an Error if the client must be turned away. */
function verify({ chain, fault }: PeerCertificate, { mode, depth }: CertificateDemand): string | Error {
  if (chain.length === 0) return mode === "require" ? new Error("the client sent no certificate") : "NONE";
  if (fault && !(mode === "optional_no_ca" && fault.isIssuerUnknown)) return new Error(fault.message);
  if (chain.length - 1 > depth) return new Error("the client's chain is longer than SSLVerifyDepth");
  // httpd's manual promises GENEROUS for an overlooked failure, but this is what httpd gives.
  return fault ? `FAILED:${fault.message}` : "SUCCESS";
}

const chainText = ({ chain }: PeerCertificate): string | undefined =>
  chain.map((certificate) => certificate.toString("base64")).join(" ") || undefined;

/** What the phases may know of a finished handshake, or why the client is refused. */
export function sessionOf(agreement: Agreement, policy: TlsPolicy, serverName: string | undefined): TlsSession | Error {
  const { certificate } = agreement;
  const verdict = verify(certificate, { mode: policy.clientCertificate, depth: policy.verifyDepth });
  if (verdict instanceof Error) return verdict;
  return {
    state: "on",
    settings: interned(policy.id),
    serverName,
    protocol: agreement.version,
    cipher: agreement.cipher,
    resumed: agreement.isResumed ? "Resumed" : "Initial",
    verify: verdict,
    clientChain: chainText(certificate),
    serverCertificate: policy.edition === undefined ? undefined : onlyCertificateOf(policy),
  };
}

/**
 * Post-handshake authentication (RFC 8446 §4.6.2), which HTTP/2 forbids. `done` is called once, and later. The answer
 * comes behind whatever the client has sent already, so the socket must go on reading. A certificate that does not
 * meet the demand gives an Error and leaves the connection open.
 */
export function askForCertificate(
  socket: Socket,
  session: TlsSession,
  demand: CertificateDemand,
  done: (outcome: TlsSession | Error | "unsupported") => void,
): void {
  if (!socket.askForCertificate) return void setImmediate(done, "unsupported");
  socket.askForCertificate((answer) => {
    if (answer === "unsupported" || answer instanceof Error) return done(answer);
    const verdict = verify(answer, demand);
    done(verdict instanceof Error ? verdict : { ...session, verify: verdict, clientChain: chainText(answer) });
  });
}
