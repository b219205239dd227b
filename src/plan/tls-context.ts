import type { SecureContextOptions } from "node:tls";

/** How a peer's chain is held to a context's `crl`. */
export interface Revocation {
  readonly scope: "leaf" | "chain";
  readonly allowsMissingList: boolean;
}

/** Node's options, and those that only the addon can pass to OpenSSL. */
export interface TlsContext extends SecureContextOptions {
  /** The authorities, as PEM text, that a request for a certificate names in place of those in `ca`. */
  readonly namedAuthorities?: readonly string[];
  readonly clientSigalgs?: string;
  /** Records of TLS 1.3 are padded to a multiple of this. */
  readonly paddingBytes?: number;
  readonly ticketCount?: number;
  /** Extensions for the server's hello, in OpenSSL's second format, in base64. */
  readonly serverInfo?: string;
  /** A client's. A server's is in its policy. */
  readonly revocation?: Revocation;
}
