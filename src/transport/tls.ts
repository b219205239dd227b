/** TLS over a transport's sockets, as a server or a client. The addon does it where it can, and node:tls elsewhere. */
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { SecureContextOptions } from "node:tls";
import type { TlsPolicy } from "../config/policy.js";
import type { Attempt, Socket } from "./transport.js";

export interface PeerCertificate {
  /** In DER, the peer's own first. Empty if it showed none, as when a session is resumed. */
  readonly chain: readonly Buffer[];
  /** Why the context's authorities do not vouch for it. */
  readonly fault?: { readonly message: string; readonly isIssuerUnknown: boolean } | undefined;
}

export const NO_CERTIFICATE: PeerCertificate = { chain: [] };

export interface Agreement {
  readonly version: string;
  readonly cipher: string;
  /** The one that ALPN chose. */
  readonly protocol: string | undefined;
  readonly isResumed: boolean;
  readonly certificate: PeerCertificate;
}

/** An Error means that the connection has failed or closed. */
export type CertificateAnswer = PeerCertificate | Error | "unsupported";

export interface HandshakeHandler {
  onProgress?(receivedBytes: number): void;
  /** Must set the handler of this socket, which replaces the one that the handshake began on. */
  onSecure(socket: Socket, agreement: Agreement): void;
  /** The connection has closed instead. There is no cause if the peer just left, or after `abort`. */
  onFailure(cause: string | undefined): void;
}

export type Handshake = Attempt;

export interface TlsServer {
  readonly policy: TlsPolicy;
  readonly protocols: { readonly names: readonly string[]; readonly honorsOrder: boolean };
}

/** Keep one for each peer, and one `context` for each set of settings: what is made from it lasts as long as the process. */
export interface TlsClient {
  /** Only the authorities in its `ca` are trusted. A `crl` is checked for the whole chain. */
  readonly context: SecureContextOptions;
  /** Sent by SNI, unless it is an address. */
  readonly serverName: string;
  readonly protocols: readonly string[];
  /** Why the client must not go on with this server, if it must not. A resumed session is not judged again. */
  objectionTo(certificate: PeerCertificate): string | undefined;
  /** Set by handshakes that pass that check, and offered by later ones. */
  session?: Uint8Array | undefined;
}

/** Both take a socket on which nothing has been written, and throw if OpenSSL refuses the context. */
export interface Tls {
  /** `received` is what has been read of the client's hello. */
  accept(socket: Socket, received: Buffer, server: TlsServer, handler: HandshakeHandler): Handshake;
  connect(socket: Socket, client: TlsClient, handler: HandshakeHandler): Handshake;
}

/** The OCSP response for the certificate with this `fingerprint256`, if one is at hand. */
export type FindStaple = (fingerprint: string) => Uint8Array | undefined;

export const listOf = <T>(value: T | T[] | undefined): T[] =>
  value === undefined ? [] : Array.isArray(value) ? value : [value];

export const fingerprintsOf = ({ cert }: SecureContextOptions): string[] =>
  listOf(cert).map((pem) => new X509Certificate(pem).fingerprint256);

/** h2c is not for TLS (RFC 9113 §3.2). */
export const offeredBy = ({ protocols }: TlsServer): string[] => protocols.names.filter((name) => name !== "h2c");

export const sniOf = ({ serverName }: TlsClient): string => (isIP(serverName) ? "" : serverName);

export const objectionTo = ({ certificate, isResumed }: Agreement, client: TlsClient): string | undefined =>
  isResumed ? undefined : client.objectionTo(certificate);
