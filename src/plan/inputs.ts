/** The parts of a request that can be read, by name. Worker and listener read them through this one function. */
import type { RequestHead } from "../http/request-head.js";
import { interned, memoized } from "../system/memo.js";
import type { Fetched } from "./errand.js";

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
}

/** As plain data. */
export const snapshotOf = ({ clientAddress, clientPort, localAddress, localPort, tls }: Peer): Peer => ({
  clientAddress,
  clientPort,
  localAddress,
  localPort,
  tls,
});

/**
 * A header is ":" and its name in lower case. Of an errand's reply, the shape is all but its fields' values and its
 * size, and a value is "reply:" and the field's position.
 */
export type Input =
  | "method"
  | "query"
  | "protocol"
  | "line"
  | "headerNames"
  | "clientAddress"
  | "localAddress"
  | "localPort"
  | `tls.${keyof TlsSession}`
  | `:${string}`
  | "errand"
  | "reply.shape"
  | "reply.size"
  | `reply:${number}`;

function readReply(input: Input, { reply }: Fetched): string | undefined {
  if (reply === undefined) return undefined;
  if (input === "reply.size") return reply.size?.toString();
  if (input !== "reply.shape") return reply.values[Number(input.slice("reply:".length))];
  return `${reply.status} ${reply.isWhole} ${reply.names.join()} ${reply.reason}`;
}

/** What follows ":" or "tls.". */
const nameIn = memoized((input) => interned(input.slice(input.startsWith(":") ? 1 : "tls.".length)));

/** @internal */
export function readInput(input: Input, head: RequestHead, peer: Peer, fetched?: Fetched): string | undefined {
  switch (input) {
    case "method":
      return head.method;
    case ":host":
      return head.host;
    case "tls.state":
      return peer.tls?.state;
    case "tls.settings":
      return peer.tls?.settings;
    case "query":
      return head.query;
    case "protocol":
      return head.protocol;
    case "line":
      return head.line;
    case "headerNames":
      return head.nameList();
    case "clientAddress":
      return peer.clientAddress;
    case "localAddress":
      return peer.localAddress;
    case "localPort":
      return String(peer.localPort);
    case "errand":
      return fetched?.errand;
    default:
      if (input.charCodeAt(0) === 58) return head.header(nameIn(input));
      if (input.startsWith("tls.")) return peer.tls?.[nameIn(input) as keyof TlsSession];
      return fetched && readReply(input, fetched);
  }
}

export interface Read {
  readonly input: Input;
  readonly value: string | undefined;
  /** Present if the phases saw only a classifier's verdict on the value. */
  readonly verdict?: { readonly classifier: string; readonly result: string };
}
