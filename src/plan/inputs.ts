/** The parts of a request that can be read, by name. Worker and listener read them through this one function. */
import type { RequestHead } from "../http/request-head.js";

/** The two ends of a connection. */
export interface Peer {
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly localAddress: string;
  readonly localPort: number;
}

/** A header is ":" and its name in lower case. */
export type Input =
  | "method"
  | "query"
  | "protocol"
  | "line"
  | "headerNames"
  | "clientAddress"
  | "localAddress"
  | "localPort"
  | `:${string}`;

export function readInput(input: Input, head: RequestHead, peer: Peer): string | undefined {
  switch (input) {
    case "method":
      return head.method;
    case ":host":
      return head.host;
    case "query":
      return head.query;
    case "protocol":
      return head.protocol;
    case "line":
      return head.line;
    case "headerNames":
      return head.names().join(",");
    case "clientAddress":
      return peer.clientAddress;
    case "localAddress":
      return peer.localAddress;
    case "localPort":
      return String(peer.localPort);
    default:
      return head.header(input.slice(1));
  }
}

export interface Read {
  readonly input: Input;
  readonly value: string | undefined;
  /** Present if the phases saw only a classifier's verdict on the value. */
  readonly verdict?: { readonly classifier: string; readonly result: string };
}
