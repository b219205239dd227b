/** The core's directives about which requests are accepted, and how they are read. */
import type { Arguments } from "../arguments.js";
import { append, type ModuleConfig, withoutEffect } from "../declarations.js";
import { language } from "./language.js";

export interface ProtocolSettings {
  readonly checksHost: boolean;
  readonly needsRegisteredMethod: boolean;
  readonly registeredMethods: readonly string[];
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

export const protocolSettings: ModuleConfig<ProtocolSettings> = {
  name: "core",
  summary: language.summary,
  alwaysLoaded: true,
  defaults: { checksHost: false, needsRegisteredMethod: false, registeredMethods: [] },
  merge: { registeredMethods: append },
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
      read: (args) => ({ registeredMethods: args.oneOrMore() }),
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
      summary: "The protocol of a server's addresses. Any but http is an error.",
      syntax: "http",
      default: "http",
      context: "server",
      read: (args) => void args.choice("http"),
    },
    ReadBufferSize: withoutEffect("files and sockets are read in slices of Pinion's own size.", "bytes", "anywhere"),
    FlushMaxThreshold: withoutEffect("output is never held back to fill a buffer.", "bytes", "server"),
    FlushMaxPipelined: withoutEffect("a response never waits for those pipelined after it.", "number", "server"),
  },
};
