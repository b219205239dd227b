/** The core's directives about which requests are accepted, and how they are read. */
import type { Arguments } from "../arguments.js";
import { append, type ModuleConfig, withoutEffect } from "../declarations.js";
import { CORE_PART } from "./part.js";

interface ProtocolSettings {
  readonly checksHost: boolean;
  readonly needsRegisteredMethod: boolean;
  readonly protocols: readonly string[];
  readonly honorsOrder: boolean;
}

function readProtocolOptions(args: Arguments): Partial<ProtocolSettings> | void {
  const options = args.oneOrMore(() =>
    args.choice("Strict", "Unsafe", "RegisteredMethods", "LenientMethods", "Allow0.9", "Require1.0"),
  );
  if (options.includes("Unsafe")) args.fail("Unsafe is not supported, as Pinion always parses requests strictly");
  if (options.includes("Allow0.9")) args.warn("HttpProtocolOptions: Pinion refuses HTTP/0.9 in spite of Allow0.9");
  const [isRegistered, isLenient] = [options.includes("RegisteredMethods"), options.includes("LenientMethods")];
  if (isRegistered && isLenient) args.fail("RegisteredMethods and LenientMethods exclude each other");
  if (isRegistered || isLenient) return { needsRegisteredMethod: isRegistered };
}

function readProtocols(args: Arguments): string[] {
  const names = args.oneOrMore(() => args.choice("h2", "h2c", "http/1.1", "http/1.0"));
  if (args.catalog.has("http2") || !names.some((name) => name.startsWith("h2"))) return names;
  args.warn("HTTP/2 is not offered, because http2_module is not loaded");
  return names.filter((name) => !name.startsWith("h2"));
}

export const protocolSettings: ModuleConfig<ProtocolSettings> = {
  ...CORE_PART,
  defaults: {
    checksHost: false,
    needsRegisteredMethod: false,
    protocols: ["http/1.1"],
    honorsOrder: true,
  },
  repeat: { protocols: append },
  setServerPolicy(policy, { protocols, honorsOrder }) {
    policy.protocols = { names: protocols, honorsOrder };
  },
  directives: {
    StrictHostCheck: {
      summary: "Whether a host that no ServerName or ServerAlias names gets 400. An address's default server decides.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ checksHost: args.flag() }),
    },
    HttpProtocolOptions: {
      summary:
        "With RegisteredMethods, an unknown method gets 501 at once. Unsafe is an error, and Allow0.9 only warns: " +
        "parsing is always strict, and HTTP/0.9 is refused.",
      syntax: "[Strict] [RegisteredMethods|LenientMethods] [Allow0.9|Require1.0]",
      default: "Strict LenientMethods Require1.0",
      context: "server",
      read: readProtocolOptions,
    },
    RegisterHttpMethod: {
      summary: "More methods to count as known.",
      syntax: "method ...",
      context: "global",
      read(args) {
        for (const method of args.oneOrMore()) args.catalog.methods.add(method);
      },
    },
    MergeTrailers: {
      summary: "A request's trailers never become headers, so On is an error.",
      syntax: "Off",
      default: "Off",
      context: "server",
      read(args) {
        if (args.flag()) args.fail("On is not supported, as Pinion discards a request's trailers");
      },
    },
    Protocol: {
      ...withoutEffect("SSLEngine alone decides whether a server speaks TLS.", "http|https", "server"),
      read: (args) => void args.choice("http", "https"),
    },
    Protocols: {
      summary: "The protocols on offer, the most preferred first. h2 is HTTP/2 over TLS, and h2c without it.",
      syntax: "h2|h2c|http/1.1 ...",
      default: "http/1.1",
      context: "server",
      read: (args) => ({ protocols: readProtocols(args) }),
    },
    ProtocolsHonorOrder: {
      summary: "Whether the server's order of Protocols counts, or the client's.",
      syntax: "On|Off",
      default: "On",
      context: "server",
      read: (args) => ({ honorsOrder: args.flag() }),
    },
    ReadBufferSize: withoutEffect("files and sockets are read in slices of Pinion's own size.", "bytes", "anywhere"),
    FlushMaxThreshold: withoutEffect("output is never held back to fill a buffer.", "bytes", "server"),
    FlushMaxPipelined: withoutEffect("a response never waits for those pipelined after it.", "number", "server"),
  },
};
