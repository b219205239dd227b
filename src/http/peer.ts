export interface TlsSession {
  /** "expected" is a client that spoke plain HTTP to a TLS port. */
  readonly state: "on" | "expected";
  /** The id of the TlsPolicy that the handshake used. */
  readonly settings?: string;
  readonly serverName?: string;
  readonly protocol?: string;
  readonly cipher?: string;
  readonly resumed?: "Initial" | "Resumed";
  /** NONE, SUCCESS, or "FAILED:" and a reason. */
  readonly verify?: string;
  /** The client's certificate and its issuers, each in base64, between spaces. */
  readonly clientChain?: string;
  /** As PEM text, if it is a managed one and the only one. Any other is in the policy. */
  readonly serverCertificate?: string;
  /** Once a directory has had the connection ask for a certificate: "answered", or why that failed. */
  readonly postHandshake?: string;
}

/** The two ends of a connection. */
export interface Peer {
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly localAddress: string;
  readonly localPort: number;
  readonly tls?: TlsSession;
  /** The other end of the connection, where a PROXY header has named the client. */
  readonly balancerAddress?: string | undefined;
}

/** As plain data. */
export const snapshotOf = ({
  clientAddress,
  clientPort,
  localAddress,
  localPort,
  tls,
  balancerAddress,
}: Peer): Peer => ({
  clientAddress,
  clientPort,
  localAddress,
  localPort,
  tls,
  balancerAddress,
});
