import type net from "node:net";
import tls from "node:tls";
import type { TlsPolicy } from "../config/policy.js";
import { snapshotOf } from "../http/peer.js";
import type { TlsContext } from "../plan/tls-context.js";
import { provenChain } from "./proven-chain.js";
import { StreamSocket } from "./stream-socket.js";
import {
  type Agreement,
  type FindStaple,
  fingerprintsOf,
  type Handshake,
  type HandshakeHandler,
  listOf,
  NO_CERTIFICATE,
  objectionTo,
  offeredBy,
  type PeerCertificate,
  sniOf,
  type Tls,
  type TlsClient,
  type TlsServer,
} from "./tls.js";
import type { Socket } from "./transport.js";
import type { Turns } from "./turns.js";

const UNKNOWN_ISSUER =
  /^(DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_GET_ISSUER_CERT_LOCALLY|CERT_UNTRUSTED|UNABLE_TO_VERIFY_LEAF_SIGNATURE)$/;
const STRAY_ISSUER = { message: "the chain has a certificate that is not the issuer's", isIssuerUnknown: false };
/** Node does not tell of a handshake's input, so its count of bytes is looked at this often. */
const PROGRESS_MS = 200;

/** What tls.Server does with a socket, which has no public form for one that is made by hand. */
interface Internals {
  readonly ssl: { verifyError(): NodeJS.ErrnoException | null };
  secureConnecting: boolean;
}

/** What a policy asks for that node:tls cannot do, for the operator. */
export function lacksOf({ stapling, revocation, context }: TlsPolicy): string[] {
  const lacks: string[] = [];
  if (stapling && listOf(context.cert).length > 1) lacks.push("a host with several certificates staples nothing");
  if (revocation?.scope === "leaf") lacks.push("SSLCARevocationCheck leaf checks the whole chain");
  if (revocation?.allowsMissingList) lacks.push("a certificate whose issuer has no revocation list is refused");
  const { namedAuthorities, clientSigalgs, paddingBytes, ticketCount, serverInfo }: TlsContext = context;
  if (namedAuthorities) lacks.push("clients are told the names of the authorities that verify them");
  if (clientSigalgs || paddingBytes || ticketCount !== undefined || serverInfo)
    lacks.push("ClientSignatureAlgorithms, RecordPadding, NumTickets and ServerInfoFile do not apply");
  return lacks;
}

function certificateOf(stream: tls.TLSSocket, context: tls.SecureContextOptions): PeerCertificate {
  const links: tls.DetailedPeerCertificate[] = [];
  for (let link = stream.getPeerCertificate(true); link?.raw && !links.includes(link); link = link.issuerCertificate)
    links.push(link);
  if (links.length === 0) return NO_CERTIFICATE;
  const error = (stream as unknown as Internals).ssl.verifyError();
  const shown = links.map(({ raw }) => raw);
  if (error)
    return { chain: shown, fault: { message: error.message, isIssuerUnknown: UNKNOWN_ISSUER.test(error.code ?? "") } };
  const chain = provenChain(shown, context);
  return chain ? { chain, fault: undefined } : { chain: shown, fault: STRAY_ISSUER };
}

const agreementOf = (stream: tls.TLSSocket, context: tls.SecureContextOptions): Agreement => ({
  version: stream.getProtocol() ?? "",
  cipher: stream.getCipher().name,
  protocol: stream.alpnProtocol || undefined,
  isResumed: stream.isSessionReused(),
  certificate: stream.isSessionReused() ? NO_CERTIFICATE : certificateOf(stream, context),
});

function streamOf(socket: Socket, received: Buffer): net.Socket {
  if (!socket.toStream) throw new Error("TLS cannot be started inside TLS");
  return socket.toStream(received);
}

/** Node checks revocation only if it has a list. Without one nobody is trusted, unless the policy allows that. */
function optionsOf({ context, revocation }: TlsPolicy): tls.SecureContextOptions {
  const lacksLists = revocation && !revocation.allowsMissingList && listOf(context.crl).length === 0;
  return lacksLists ? { ...context, ca: [] } : context;
}

/** TLS by node:tls. */
export class NodeTls implements Tls {
  private readonly servers = new Map<string, tls.TLSSocketOptions>();
  private readonly clients = new WeakMap<tls.SecureContextOptions, tls.SecureContext>();

  constructor(
    private readonly turns: Turns,
    private readonly findStaple: FindStaple,
  ) {}

  accept(socket: Socket, received: Buffer, server: TlsServer, handler: HandshakeHandler): Handshake {
    const { policy, protocols } = server;
    const options = this.servers.get(policy.edition ?? policy.id) ?? this.serverOptions(policy);
    this.servers.set(policy.edition ?? policy.id, options);
    const offered = offeredBy(server);
    // OpenSSL would refuse a client that shares none of these; httpd lets it try HTTP/1.1.
    const ALPNCallback: tls.TlsOptions["ALPNCallback"] = ({ protocols: asked }) =>
      (protocols.honorsOrder ? offered : asked).find((name) => offered.includes(name) && asked.includes(name)) ??
      asked.find((name) => name.startsWith("http/1."));
    const open = (): tls.TLSSocket =>
      new tls.TLSSocket(streamOf(socket, received), { ...options, ALPNCallback } as tls.TLSSocketOptions);
    return this.shakeHands(socket, open, handler, policy.context, undefined);
  }

  connect(socket: Socket, client: TlsClient, handler: HandshakeHandler): Handshake {
    const { context, session } = client;
    const secureContext = this.clients.get(context) ?? tls.createSecureContext({ ...context, ca: context.ca ?? [] });
    this.clients.set(context, secureContext);
    const options = {
      secureContext,
      servername: sniOf(client),
      ALPNProtocols: [...client.protocols],
      session: session && Buffer.from(session),
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    };
    const open = (): tls.TLSSocket => tls.connect({ ...options, socket: streamOf(socket, Buffer.alloc(0)) });
    return this.shakeHands(socket, open, handler, context, client);
  }

  private serverOptions(policy: TlsPolicy): tls.TLSSocketOptions {
    const [fingerprint, another] = policy.stapling ? fingerprintsOf(policy.context) : [];
    // Node asks a server object for the response, and does not say which of several certificates it will send.
    const stapler = (only: string): tls.Server =>
      tls.createServer().on("OCSPRequest", (_certificate, _issuer, done) => {
        const response = this.findStaple(only);
        done(null, response ? Buffer.from(response) : null);
      });
    return {
      isServer: true,
      server: fingerprint && !another ? stapler(fingerprint) : undefined,
      secureContext: tls.createSecureContext(optionsOf(policy)),
      requestCert: policy.clientCertificate !== "none",
      rejectUnauthorized: policy.clientCertificate === "require",
    };
  }

  private shakeHands(
    socket: Socket,
    open: () => tls.TLSSocket,
    handler: HandshakeHandler,
    context: tls.SecureContextOptions,
    client: TlsClient | undefined,
  ): Handshake {
    const peer = snapshotOf(socket);
    const stream = open();
    let cause: string | undefined;
    let isSecure = false;
    let countedBytes = 0;
    const progress = setInterval(() => {
      if (stream.bytesRead > countedBytes) handler.onProgress?.(stream.bytesRead - countedBytes);
      countedBytes = stream.bytesRead;
    }, PROGRESS_MS);
    const abort = (): void => void stream.destroy();
    const fail = ({ message }: { message: string }): void => {
      cause ??= message;
      abort();
    };
    const onClose = (): void => {
      clearInterval(progress);
      handler.onFailure(cause);
    };
    stream.on("close", onClose).on("end", abort).on("error", fail).on("_tlsError", fail);
    if (client) stream.on("session", (session) => isSecure && Object.assign(client, { session }));
    // First, so that the verdict is in before Node gives out a session that it has held back.
    stream.prependOnceListener("secure", () => {
      const agreement = agreementOf(stream, context);
      const objection = client && objectionTo(agreement, client);
      if (objection) return void process.nextTick(fail, { message: objection });
      isSecure = true;
      clearInterval(progress);
      (stream as unknown as Internals).secureConnecting = false;
      stream.off("close", onClose).off("end", abort).disableRenegotiation();
      handler.onSecure(new StreamSocket(stream, this.turns, peer), agreement);
    });
    return { abort };
  }
}
