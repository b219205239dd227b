/** The parts of a log line that only the listener knows, because they differ between requests that share a plan. */
import { hexByte } from "../http/bytes.js";
import type { Peer } from "../http/peer.js";
import type { RequestHead } from "../http/request-head.js";

export type LiveItem =
  | "text"
  | "client"
  | "connectionAddress"
  | "clientPort"
  | "localAddress"
  | "localPort"
  | "pid"
  | "hexPid"
  | "logId"
  | "forensicId"
  | "connectionId"
  | "line"
  | "method"
  | "protocol"
  | "path"
  | "query"
  | "header"
  | "cookie"
  | "status"
  | "responseHeader"
  | "trailer"
  | "headerOrTrailer"
  | "responseTrailer"
  | "bodyBytes"
  | "bodyBytesOrDash"
  | "bytesIn"
  | "bytesOut"
  | "bytesBothWays"
  | "time"
  | "duration"
  | "timeToFirstByte"
  | "earlierRequests"
  | "connectionStatus";

export type LogPart =
  | string
  | {
      readonly item: LiveItem;
      readonly argument?: string;
      /** A "path" is `argument`, and then the request's path from this offset on. */
      readonly from?: number;
      /** The part is "-" unless the status is one of these, or with `unless`, if it is. */
      readonly statuses?: readonly number[];
      readonly unless?: boolean;
    };

/** A request and its response, as the logs see them. */
export interface Logged {
  readonly head: RequestHead;
  readonly peer: Peer;
  readonly response: { readonly status: number; field(name: string): string | undefined } | undefined;
  /** The lines of the request's trailer section, and of the response's. */
  readonly trailers: string | undefined;
  readonly responseTrailers: string | undefined;
  readonly startedWallMs: number;
  readonly startedSteadyMs: number;
  readonly answeredSteadyMs: number;
  readonly bytesIn: number;
  readonly bytesOut: number;
  readonly bodyBytesOut: number;
  readonly earlierRequests: number;
  /** "+" if the connection stays open, "-" if it closes, "X" if it broke. */
  readonly connectionStatus: string;
  /** Given to a request when the error log first asks for it. */
  logId: string | undefined;
  readonly forensicEntry?: { readonly id: string } | undefined;
}

/** Given to a connection when the error log first has a message about it. */
export const connectionIds = new WeakMap<Peer, string>();

const ESCAPES: Record<string, string> = {
  "\b": "\\b",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
  "\v": "\\v",
  "\\": "\\\\",
  '"': '\\"',
};
const UNSAFE = /[^ !#-[\]-~]/;

const escapeChar = (char: string): string => ESCAPES[char] ?? `\\x${hexByte(char)}`;

/** Keeps a client's bytes from ending a line or a quoted field, or reaching a terminal as they are. */
export const escapeLogItem = (text: string): string =>
  UNSAFE.test(text) ? text.replace(/[^ !#-[\]-~]/g, escapeChar) : text;

/** The same, where quotes have no meaning. */
export const escapeMessage = (text: string): string => text.replace(/[^ -[\]-~]/g, escapeChar);
