/** The parts of a request that can be read, by name. Worker and listener read them through this one function. */

import { interned, memoized } from "../http/memo.js";
import type { Peer, TlsSession } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";
import type { Choice } from "./balancer.js";
import type { Fetched } from "./errand.js";
import { compileNameInput, isNameInput, type NameInput } from "./name-tests.js";
import { type PathRest, type PathTest, pathReader } from "./path-tests.js";

/** All of a reply's head but its fields' values and its size. */
export const REPLY_SHAPE = ["reply.status", "reply.reason", "reply.names", "reply.isWhole"] as const;

/**
 * A header is ":" and its name in lower case. A value of an errand's reply is "reply:" and the field's position.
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
  | (typeof REPLY_SHAPE)[number]
  | "reply.size"
  | `reply:${number}`;

/** A request line whose target is a whole URL (RFC 9112 §3.2.2). Its authority is then ":host". */
const ABSOLUTE_FORM = /^\S+\s+([a-z]+):\/\//i;

/** @internal */
export type Reader = (head: RequestHead, peer: Peer, fetched: Fetched | undefined) => string | undefined;

/** It has the most read of "tls." and "choice." too, since a property found by name costs more. */
const READERS: Partial<Record<Input, Reader>> = {
  method: (head) => head.method,
  ":host": (head) => head.host,
  query: (head) => head.query,
  protocol: (head) => head.protocol,
  targetScheme: (head) => ABSOLUTE_FORM.exec(head.line)?.[1]?.toLowerCase(),
  line: (head) => head.line,
  headerNames: (head) => head.nameList(),
  clientAddress: (_, peer) => peer.clientAddress,
  connectionAddress: (_, peer) => peer.balancerAddress ?? peer.clientAddress,
  clientPort: (_, peer) => String(peer.clientPort),
  localAddress: (_, peer) => peer.localAddress,
  localPort: (_, peer) => String(peer.localPort),
  "tls.state": (_, peer) => peer.tls?.state,
  "tls.settings": (_, peer) => peer.tls?.settings,
  "choice.member": (_, __, fetched) => fetched?.choice?.member.toString(),
  "choice.troubles": (_, __, fetched) => fetched?.choice?.troubles,
  errand: (_, __, fetched) => fetched?.errand,
  "reply.status": (_, __, fetched) => fetched?.reply?.status.toString(),
  "reply.reason": (_, __, fetched) => fetched?.reply?.reason,
  "reply.names": (_, __, fetched) => fetched?.reply?.nameList ?? fetched?.reply?.names.join(),
  "reply.isWhole": (_, __, fetched) => fetched?.reply && (fetched.reply.isWhole ? "true" : "false"),
  "reply.size": (_, __, fetched) => fetched?.reply?.size?.toString(),
};

/** @internal */
export const readerOf: (input: Input) => Reader = memoized((input): Reader => {
  if (Object.hasOwn(READERS, input)) return READERS[input as Input] as Reader;
  if (isNameInput(input)) return compileNameInput(input);
  if (input.startsWith("path ")) return pathReader(input);
  const name = interned(input.slice(input.search(/[:.]/) + 1));
  if (input.startsWith(":")) return (head) => head.header(name);
  if (input.startsWith("tls.")) return (_, peer) => peer.tls?.[name as keyof TlsSession];
  if (input.startsWith("choice.")) return (_, __, fetched) => fetched?.choice?.[name as keyof Choice]?.toString();
  const position = Number(name);
  return (_, __, fetched) => fetched?.reply?.values[position];
});

/** @internal */
export const readInput = (input: Input, head: RequestHead, peer: Peer, fetched?: Fetched): string | undefined =>
  readerOf(input)(head, peer, fetched);

export interface Read {
  readonly input: Input;
  readonly value: string | undefined;
  /** Present if the phases saw only a classifier's verdict on the value. */
  readonly verdict?: { readonly classifier: string; readonly result: string };
}
