import { type Arguments, append, defineModule, OVERRIDES, withoutEffect } from "../../api/index.js";
import { isFieldValue, isToken } from "../../http/fields.js";

interface Settings {
  readonly maxStreams?: number;
  readonly windowBytes?: number;
  readonly isDirect?: boolean;
  readonly allowsWebSockets?: boolean;
  readonly sendsHints: boolean;
  /** Header lines. */
  readonly hints: readonly string[];
}

function hint(args: Arguments, name: string, value: string): Partial<Settings> {
  if (!isToken(name) || !isFieldValue(value)) args.fail("that is not a valid header");
  return { hints: [`${name}: ${value}\r\n`] };
}

function readPushResource(args: Arguments): Partial<Settings> {
  args.accept("add");
  const path = args.word();
  args.accept("critical");
  return hint(args, "Link", `<${path}>; rel=preload`);
}

const noPush = (syntax: string) =>
  withoutEffect("nothing is pushed; browsers have dropped server push.", syntax, "anywhere");
const noThreads = (syntax: string) => withoutEffect("streams use the same request slots as HTTP/1.", syntax);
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
      summary: "The most streams that one connection may have open.",
      syntax: "number",
      default: "100",
      context: "server",
      read: (args) => ({ maxStreams: args.integer(1, 100_000) }),
    },
    H2WindowSize: {
      summary:
        "How much of a request's body a client may send ahead. The connection's window follows it. httpd's default is 65535.",
      syntax: "bytes",
      default: "1048576",
      context: "server",
      read: (args) => ({ windowBytes: args.integer(1024, 2 ** 31 - 1) }),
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
      override: "FileInfo",
      read: (args) => hint(args, args.word(), args.word()),
    },
    H2PushResource: {
      summary: "A resource that the 103 response tells the client to preload. It is not pushed.",
      syntax: "[add] path [critical]",
      context: "anywhere",
      override: "FileInfo",
      read: readPushResource,
    },
    H2Push: { ...noPush("On|Off"), override: OVERRIDES },
    H2PushPriority: noPush("type [after|before|interleaved] [weight]"),
    H2PushDiarySize: noPush("number"),
    H2Upgrade: withoutEffect(
      "RFC 9113 has withdrawn the upgrade to h2c; such a request is answered in HTTP/1.1.",
      "On|Off",
      "anywhere",
    ),
    H2MinWorkers: noThreads("number"),
    H2MaxWorkers: noThreads("number"),
    H2MaxWorkerIdleSeconds: noThreads("seconds"),
    H2StreamMaxMemSize: withoutEffect("a stream holds one piece of its body at a time.", "bytes", "server"),
    H2CopyFiles: withoutEffect("a file stays open until it is sent.", "On|Off", "anywhere"),
    H2OutputBuffering: batched("On|Off"),
    H2TLSWarmUpSize: batched("bytes"),
    H2TLSCoolDownSecs: batched("seconds"),
  },
  setServerPolicy(policy, settings) {
    const {
      maxStreams = policy.http2.maxStreams,
      windowBytes = policy.http2.windowBytes,
      isDirect = policy.http2.isDirect,
      allowsWebSockets = policy.http2.allowsWebSockets,
    } = settings;
    policy.http2 = { ...policy.http2, maxStreams, windowBytes, isDirect, allowsWebSockets };
  },
  insertFilters(request, { sendsHints, hints }) {
    if (sendsHints && hints.length > 0 && !request.main) request.exchange.earlyHints = hints.join("");
  },
});
