/** Where connections are accepted, how long they last, and how large a request's head may be. */
import { MAX_TIMER_MS } from "../../system/timers.js";
import type { Arguments } from "../arguments.js";
import { type Directive, withoutEffect } from "../declarations.js";
import type { ListenAddress } from "../policy.js";
import { readHostAddress } from "./addresses.js";

export interface ConnectionSettings {
  readonly listen: readonly ListenAddress[];
  readonly timeoutMs: number;
  readonly keepAlive: boolean;
  readonly keepAliveTimeoutMs: number;
  readonly maxKeepAliveRequests: number;
  readonly maxLineBytes: number;
  readonly maxFieldBytes: number;
  readonly maxFields: number;
}

export const CONNECTION_DEFAULTS: ConnectionSettings = {
  listen: [],
  timeoutMs: 60_000,
  keepAlive: true,
  keepAliveTimeoutMs: 5000,
  maxKeepAliveRequests: 100,
  maxLineBytes: 8190,
  maxFieldBytes: 8190,
  maxFields: 100,
};

const MAX_HEAD_LINE_BYTES = 1 << 21;

function readListen(args: Arguments): ListenAddress {
  const word = args.word();
  const { host, port } = readHostAddress(args, /^\d+$/.test(word) ? `*:${word}` : word);
  const address = { host, port: port ?? args.fail("the port is missing"), origin: args.origin };
  const protocol = args.peek()?.startsWith("#") ? undefined : args.optional()?.toLowerCase();
  if (protocol !== undefined && protocol !== "http" && protocol !== "https") {
    args.warn(`Listen: Pinion has no protocol "${protocol}", so this address speaks HTTP`);
    return { ...address, protocol: "http" };
  }
  return { ...address, protocol };
}

/** As in httpd, a negative time is no limit. */
function readTimeoutMs(args: Arguments): number {
  if (!/^-\d/.test(args.peek() ?? "")) return args.durationMs();
  args.word();
  return MAX_TIMER_MS;
}

function readHeadBytes(args: Arguments): number {
  const bytes = args.integer();
  if (bytes > MAX_HEAD_LINE_BYTES) args.warn(`${args.node.name} of ${bytes} is decreased to ${MAX_HEAD_LINE_BYTES}`);
  if (bytes === 0) args.warn(`${args.node.name} 0 does not lift the limit; as in httpd, requests will be refused`);
  return Math.min(bytes, MAX_HEAD_LINE_BYTES);
}

export const CONNECTION_DIRECTIVES: Record<string, Directive<ConnectionSettings>> = {
  Listen: {
    summary:
      "An address to accept connections on. Port 0 takes a free one. A repeated one is only a warning, where httpd refuses it.",
    syntax: "[address:]port [protocol]",
    context: "global",
    read: (args) => ({ listen: [readListen(args)] }),
  },
  Timeout: {
    summary: "How long a client may send or take nothing in the middle of a request.",
    syntax: "seconds",
    default: "60",
    context: "server",
    read: (args) => ({ timeoutMs: readTimeoutMs(args) }),
  },
  KeepAlive: {
    summary: "Whether a connection may carry several requests.",
    syntax: "On|Off",
    default: "On",
    context: "server",
    read: (args) => ({ keepAlive: args.flag() }),
  },
  KeepAliveTimeout: {
    summary: "How long an idle connection is kept.",
    syntax: "number[ms]",
    default: "5",
    context: "server",
    read: (args) => ({ keepAliveTimeoutMs: args.durationMs() }),
  },
  MaxKeepAliveRequests: {
    summary:
      "The most requests that may follow a connection's first; 0 for any number. A negative number means KeepAlive Off.",
    syntax: "number",
    default: "100",
    context: "server",
    read(args) {
      const count = args.integer(Number.MIN_SAFE_INTEGER);
      return count < 0 ? { keepAlive: false } : { maxKeepAliveRequests: count };
    },
  },
  LimitRequestLine: {
    summary: "The longest request line.",
    syntax: "bytes",
    default: "8190",
    context: "server",
    read: (args) => ({ maxLineBytes: readHeadBytes(args) }),
  },
  LimitRequestFieldSize: {
    summary: "The longest header field.",
    syntax: "bytes",
    default: "8190",
    context: "server",
    read: (args) => ({ maxFieldBytes: readHeadBytes(args) }),
  },
  LimitRequestFields: {
    summary: "The most header fields; 0 for as many as fit in 4 MiB.",
    syntax: "number",
    default: "100",
    context: "server",
    read: (args) => ({ maxFields: args.integer() }),
  },
  AcceptFilter: withoutEffect(
    "ListenTCPDeferAccept alone decides whether accepting waits for data.",
    "protocol filter",
  ),
};
