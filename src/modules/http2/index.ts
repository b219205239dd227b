import { type Arguments, append, defineModule, OVERRIDES, type Policy, withoutEffect } from "../../api/index.js";
import { isFieldValue, isToken } from "../../http/fields.js";

interface Settings extends Partial<Policy["servers"][number]["http2"]> {
  readonly sendsHints: boolean;
  /** Header lines. */
  readonly hints: readonly string[];
}

const MAX_STREAMS = 100_000;
const MAX_INTEGER = 2 ** 31 - 1;

function hint(args: Arguments, name: string, value: string): Partial<Settings> | void {
  if (isToken(name) && isFieldValue(value)) return { hints: [`${name}: ${value}\r\n`] };
  args.warn(`${args.node.name}: that is not a valid header, and is not sent`);
}

function readPushResource(args: Arguments): Partial<Settings> | void {
  args.accept("add");
  const path = args.word();
  args.accept("critical");
  return hint(args, "Link", `<${path}>; rel=preload`);
}

const noPush = (syntax: string) =>
  withoutEffect("nothing is pushed; browsers have dropped server push.", syntax, "anywhere");
const noThreads = (syntax: string) => withoutEffect("streams use the same request slots as HTTP/1.", syntax, "server");
const batched = (syntax: string) =>
  withoutEffect("what a connection has ready leaves together, in records as large as it fills.", syntax, "anywhere");

export default defineModule<Settings>({
  name: "http2",
  summary: "HTTP/2, where Protocols offers it.",
  idlesByDefault: true,
  defaults: { sendsHints: false, hints: [] },
  merge: { hints: append },
  directives: {
    H2MaxSessionStreams: {
      summary: "The most streams that one connection may have open, up to 100,000.",
      syntax: "number",
      default: "100",
      context: "server",
      read: (args) => ({ maxStreams: Math.min(args.integer(1), MAX_STREAMS) }),
    },
    H2WindowSize: {
      summary:
        "How much of a request's body a client may send ahead. The connection's window follows it. httpd's default is 65535.",
      syntax: "bytes",
      default: "1048576",
      context: "server",
      read: (args) => ({ windowBytes: args.integer(1024, MAX_INTEGER) }),
    },
    H2Direct: {
      summary: "Whether h2c clients may begin in HTTP/2. There is no other way to h2c, as Upgrade is not taken up.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ isDirect: args.flag() }),
    },
    H2WebSockets: {
      summary:
        "Whether clients may open WebSockets on HTTP/2's streams (RFC 8441), rather than on connections of their own.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ allowsWebSockets: args.flag() }),
    },
    H2ModernTLSOnly: {
      summary: "Whether HTTP/2 needs TLS 1.2 or later, with a cipher that RFC 9113 allows.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ needsModernTls: args.flag() }),
    },
    H2Padding: {
      summary: "Hides the lengths of heads and content: each frame grows by a random number of so many bits.",
      syntax: "0-8",
      default: "0",
      context: "server",
      read: (args) => ({ paddingBits: args.integer(0, 8) }),
    },
    H2StreamTimeout: {
      summary: "How long a stream may wait for the client to send or take content.",
      syntax: "seconds",
      default: "Timeout",
      context: "server",
      read: (args) => ({ streamTimeoutMs: args.durationMs() }),
    },
    H2MaxDataFrameLen: {
      summary: "The most content in one frame. 0 is the protocol's limit.",
      syntax: "bytes",
      default: "0",
      context: "server",
      read: (args) => ({ maxDataBytes: args.integer(0, MAX_INTEGER) }),
    },
    H2MaxHeaderBlockLen: {
      summary: "A response with a larger head resets its stream. 0 sets no limit, where httpd has 64 KiB.",
      syntax: "bytes",
      default: "0",
      context: "server",
      read: (args) => ({ maxHeaderBlockBytes: args.integer(0, MAX_INTEGER) }),
    },
    H2MaxStreamErrors: {
      summary:
        "A client that breaks the protocol on more streams is disconnected. With 0, only the limit on resets holds. httpd's default is 8.",
      syntax: "number",
      default: "0",
      context: "server",
      read: (args) => ({ maxStreamErrors: args.integer(0, MAX_INTEGER) }),
    },
    H2ProxyRequests: {
      summary:
        "Whether ProxyRequests also applies to HTTP/2. An address's default server decides. Unlike in httpd, CONNECT still needs HTTP/1.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ takesProxyRequests: args.flag() }),
    },
    H2EarlyHints: {
      summary: "Whether a 103 response with the hints goes before the final one.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ sendsHints: args.flag() }),
    },
    H2EarlyHint: {
      summary: "A header for the 103 response.",
      syntax: "name value",
      context: "anywhere",
      override: ["FileInfo", "AuthConfig"],
      read: (args) => hint(args, args.word(), args.word()),
    },
    H2PushResource: {
      summary: "A resource that the 103 response tells the client to preload. It is not pushed.",
      syntax: "[add] path [critical]",
      context: "anywhere",
      override: ["FileInfo", "AuthConfig"],
      read: readPushResource,
    },
    H2Push: { ...noPush("On|Off"), override: OVERRIDES },
    H2PushPriority: noPush("type [after|before|interleaved] [weight]"),
    H2PushDiarySize: noPush("number"),
    H2Upgrade: {
      ...withoutEffect(
        "RFC 9113 has withdrawn the upgrade to h2c; such a request is answered in HTTP/1.1.",
        "On|Off",
        "anywhere",
      ),
      override: "AuthConfig",
    },
    H2SerializeHeaders: withoutEffect("it has none in httpd either.", "On|Off", "server"),
    H2SessionExtraFiles: withoutEffect("it has none in httpd either.", "number", "server"),
    H2MinWorkers: noThreads("number"),
    H2MaxWorkers: noThreads("number"),
    H2MaxWorkerIdleSeconds: noThreads("seconds"),
    H2StreamMaxMemSize: withoutEffect("a stream holds one piece of its body at a time.", "bytes", "server"),
    H2CopyFiles: {
      ...withoutEffect("a file stays open until it is sent.", "On|Off", "anywhere"),
      override: "FileInfo",
    },
    H2OutputBuffering: batched("On|Off"),
    H2TLSWarmUpSize: batched("bytes"),
    H2TLSCoolDownSecs: batched("seconds"),
  },
  setServerPolicy(policy, { sendsHints, hints, ...changes }) {
    policy.http2 = { ...policy.http2, ...changes };
  },
  insertFilters(request, { sendsHints, hints }) {
    if (sendsHints && hints.length > 0 && !request.main) request.exchange.earlyHints = hints.join("");
  },
});
