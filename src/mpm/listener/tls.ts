import type net from "node:net";
import tls from "node:tls";
import type { ServerPolicy, TlsPolicy } from "../../config/policy.js";
import type { TlsSession } from "../../plan/inputs.js";

/** The failures that `SSLVerifyClient optional_no_ca` overlooks: those of an unknown issuer. */
const UNKNOWN_ISSUER =
  /^(DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_GET_ISSUER_CERT_LOCALLY|CERT_UNTRUSTED|UNABLE_TO_VERIFY_LEAF_SIGNATURE)$/;

/** What tls.Server does with a socket, which has no public form for one that is made by hand. */
interface Internals {
  readonly ssl: { verifyError(): NodeJS.ErrnoException | null };
  readonly servername: string | false;
  secureConnecting: boolean;
}

const contexts = new Map<string, tls.SecureContext>();

function contextFor({ id, context }: TlsPolicy): tls.SecureContext {
  const made = contexts.get(id) ?? tls.createSecureContext(context);
  contexts.set(id, made);
  return made;
}

/** Begins the handshake. The virtual host is chosen beforehand, since Node's SNICallback can change only the certificate. */
export function startTls(stream: net.Socket, policy: TlsPolicy, { protocols }: ServerPolicy): tls.TLSSocket {
  const offered = protocols.names.filter((name) => name !== "h2c");
  return new tls.TLSSocket(stream, {
    isServer: true,
    secureContext: contextFor(policy),
    requestCert: policy.clientCertificate !== "none",
    rejectUnauthorized: policy.clientCertificate === "require",
    // OpenSSL would refuse a client that shares none of these; httpd lets it try HTTP/1.1.
    ALPNCallback: ({ protocols: asked }) =>
      (protocols.honorsOrder ? offered : asked).find((name) => offered.includes(name) && asked.includes(name)) ??
      asked.find((name) => name.startsWith("http/1.")),
  } as tls.TLSSocketOptions & Pick<tls.TlsOptions, "ALPNCallback">);
}

function chainOf(socket: tls.TLSSocket): Buffer[] {
  const chain: tls.DetailedPeerCertificate[] = [];
  for (let link = socket.getPeerCertificate(true); link?.raw && !chain.includes(link); link = link.issuerCertificate) {
    chain.push(link);
  }
  return chain.map(({ raw }) => raw);
}

/** The value of SSL_CLIENT_VERIFY, or an Error if the client must be turned away. */
function verify(socket: tls.TLSSocket, chainLength: number, policy: TlsPolicy): string | Error {
  if (chainLength === 0)
    return policy.clientCertificate === "require" ? new Error("the client sent no certificate") : "NONE";
  const failure = (socket as unknown as Internals).ssl.verifyError();
  if (failure && !(policy.clientCertificate === "optional_no_ca" && UNKNOWN_ISSUER.test(failure.code ?? "")))
    return failure;
  if (chainLength - 1 > policy.verifyDepth) return new Error("the client's chain is longer than SSLVerifyDepth");
  // httpd's manual promises GENEROUS for an overlooked failure, but this is what httpd gives.
  return failure ? `FAILED:${failure.message}` : "SUCCESS";
}

/** What the phases may know of a finished handshake, or why the client is refused. */
export function finishTls(socket: tls.TLSSocket, policy: TlsPolicy): TlsSession | Error {
  const internals = socket as unknown as Internals;
  const chain = policy.clientCertificate === "none" ? [] : chainOf(socket);
  const verdict = verify(socket, chain.length, policy);
  if (verdict instanceof Error) return verdict;
  internals.secureConnecting = false;
  socket.disableRenegotiation();
  return {
    state: "on",
    settings: policy.id,
    serverName: internals.servername || undefined,
    protocol: socket.getProtocol() ?? undefined,
    cipher: socket.getCipher().name,
    resumed: socket.isSessionReused() ? "Resumed" : "Initial",
    verify: verdict,
    clientChain: chain.map((certificate) => certificate.toString("base64")).join(" ") || undefined,
  };
}
