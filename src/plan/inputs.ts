/** The parts of a request that can be read, by name. Worker and listener read them through this one function. */

import { interned, memoized } from "../http/memo.js";
import type { Peer, TlsSession } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { Choice } from "./balancer.js";
import type { Fetched } from "./errand.js";
import type { NameInput } from "./name-tests.js";
import { type PathRest, type PathTest, readPath } from "./path-tests.js";

/**
 * A header is ":" and its name in lower case. Of an errand's reply, the shape is all but its fields' values and its
 * size, and a value is "reply:" and the field's position.
 */
export type Input =
  | "method"
  | PathTest
  | PathRest
  | NameInput
  | "query"
  | "protocol"
  | "targetScheme"
  | "line"
  | "headerNames"
  | "clientAddress"
  | "connectionAddress"
  | "clientPort"
  | "localAddress"
  | "localPort"
  | `tls.${keyof TlsSession}`
  | `:${string}`
  | "errand"
  | `choice.${keyof Choice}`
  | "reply.shape"
  | "reply.size"
  | `reply:${number}`;

/** A request line whose target is a whole URL (RFC 9112 §3.2.2). Its authority is then ":host". */
const ABSOLUTE_FORM = /^\S+\s+([a-z]+):\/\//i;

function readReply(input: Input, { reply, choice }: Fetched): string | undefined {
  if (input.startsWith("choice.")) return choice?.[nameIn(input) as keyof Choice]?.toString();
  if (reply === undefined) return undefined;
  if (input === "reply.size") return reply.size?.toString();
  if (input !== "reply.shape") return reply.values[Number(input.slice("reply:".length))];
  return `${reply.status} ${reply.isWhole} ${reply.names.join()} ${reply.reason}`;
}

/** What follows ":", "tls." or "choice.". */
const nameIn = memoized((input) => interned(input.slice(input.startsWith(":") ? 1 : input.indexOf(".") + 1)));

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
    case "targetScheme":
      return ABSOLUTE_FORM.exec(head.line)?.[1]?.toLowerCase();
    case "line":
      return head.line;
    case "headerNames":
      return head.nameList();
    case "clientAddress":
      return peer.clientAddress;
    case "connectionAddress":
      return peer.balancerAddress ?? peer.clientAddress;
    case "clientPort":
      return String(peer.clientPort);
    case "localAddress":
      return peer.localAddress;
    case "localPort":
      return String(peer.localPort);
    case "errand":
      return fetched?.errand;
    default:
      if (input.charCodeAt(0) === 58) return head.header(nameIn(input));
      if (input.startsWith("path ")) return readPath(input, head.path);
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
