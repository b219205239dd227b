/** The core's directives about which requests are accepted, and how they are read. */
import { lowerCase } from "../../http/bytes.js";
import { bracketed } from "../../http/host.js";
import type { Arguments } from "../arguments.js";
import { append, type ModuleConfig, withoutEffect } from "../declarations.js";
import { CORE_PART } from "./part.js";

interface ProtocolSettings {
  readonly checksHost: boolean;
  readonly needsRegisteredMethod: boolean;
  readonly isUnsafe: boolean;
  readonly allowsHttp09: boolean;
  readonly mergesTrailers: boolean;
  readonly protocol?: string;
  readonly protocols: readonly string[];
  readonly honorsOrder: boolean;
}

/** Each setting, the word that turns it on, and the one that turns it off. */
const PROTOCOL_OPTIONS = [
  ["isUnsafe", "Unsafe", "Strict"],
  ["needsRegisteredMethod", "RegisteredMethods", "LenientMethods"],
  ["allowsHttp09", "Allow0.9", "Require1.0"],
] as const;

function readProtocolOptions(args: Arguments): Partial<ProtocolSettings> {
  const words = args.oneOrMore(() => args.choice(...PROTOCOL_OPTIONS.flatMap(([, on, off]) => [on, off])));
  const changes: { [Key in (typeof PROTOCOL_OPTIONS)[number][0]]?: boolean } = {};
  for (const [key, on, off] of PROTOCOL_OPTIONS) {
    if (words.includes(on) && words.includes(off)) args.fail(`${on} and ${off} exclude each other`);
    if (words.includes(on) || words.includes(off)) changes[key] = words.includes(on);
  }
  return changes;
}

const PROTOCOLS = ["h2", "h2c", "http/1.1", "http/1.0", "acme-tls/1"];

function readProtocols(args: Arguments): string[] {
  const names = args.oneOrMore().flatMap((word) => {
    if (PROTOCOLS.includes(lowerCase(word))) return lowerCase(word);
    args.warn(`Protocols: Pinion has no protocol "${word}"; as in httpd, it is not offered`);
    return [];
  });
  if (args.catalog.has("http2") || !names.some((name) => name.startsWith("h2"))) return names;
  args.warn("HTTP/2 is not offered, because http2_module is not loaded");
  return names.filter((name) => !name.startsWith("h2"));
}

export const protocolSettings: ModuleConfig<ProtocolSettings> = {
  ...CORE_PART,
  defaults: {
    checksHost: false,
    needsRegisteredMethod: false,
    isUnsafe: false,
    allowsHttp09: false,
    mergesTrailers: false,
    protocols: ["http/1.1"],
    honorsOrder: true,
  },
  repeat: { protocols: append },
  setServerPolicy(policy, { protocols, honorsOrder, isUnsafe, allowsHttp09 }) {
    if (isUnsafe || allowsHttp09) policy.leniency = { isUnsafe, allowsHttp09, defaultHost: bracketed(policy.name) };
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
        "Unsafe admits bare line feeds, spare spaces, fragments and control characters. Unlike in httpd, it replaces " +
        "an odd Host by the default server's name, and drops a field whose name is no token. With RegisteredMethods, " +
        "an unknown method gets 501 at once. httpd's default is Allow0.9. An address's default server decides.",
      syntax: "[Strict|Unsafe] [RegisteredMethods|LenientMethods] [Allow0.9|Require1.0]",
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
      summary:
        "Whether %{name}i in an access log also finds a request's trailers. " +
        "Unlike in httpd, expressions and Header echo never see them.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ mergesTrailers: args.flag() }),
    },
    Protocol: {
      summary: "With https, a server that has a certificate speaks TLS unless SSLEngine says otherwise.",
      syntax: "http|https",
      default:
        "that of its address's Listen, which is https for port 443, in a virtual host that has ServerName or another of the core's directives",
      context: "server",
      read: (args) => ({ protocol: lowerCase(args.word()) }),
    },
    Protocols: {
      summary:
        "The protocols on offer, the most preferred first. h2 is HTTP/2 over TLS, and h2c without it. acme-tls/1 makes mod_md prefer tls-alpn-01.",
      syntax: "h2|h2c|http/1.1|acme-tls/1 ...",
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
