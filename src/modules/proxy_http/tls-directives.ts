/** The SSLProxy directives. httpd has them in mod_ssl; here they stand beside the only code that uses them. */
import { X509Certificate } from "node:crypto";
import { createSecureContext, type SecureContextOptions, type SecureVersion } from "node:tls";
import type { Arguments, Directive } from "../../api/index.js";
import { asBuffer, lowerCase } from "../../http/bytes.js";
import { DEFAULTS, type Settings } from "./settings.js";
import { revocationListsIn, VERSIONS } from "./tls.js";

type Change = Partial<Settings>;

function check(args: Arguments, what: string, attempt: () => unknown): void {
  try {
    attempt();
  } catch (error) {
    args.fail(`${what} cannot be used (${(error as Error).message})`);
  }
}

function readPem(args: Arguments, attempt: (text: string) => unknown): string {
  const path = args.path();
  const text = asBuffer(args.readFile(path)).toString("latin1");
  check(args, path, () => attempt(text));
  return text;
}

const readCertificates = (args: Arguments): string => readPem(args, (text) => new X509Certificate(text));

function readRevocations(args: Arguments): string {
  return readPem(args, (text) => createSecureContext({ crl: revocationListsIn(text) }));
}

function readVersions(args: Arguments): Change {
  let versions = new Set<SecureVersion>();
  for (const word of args.oneOrMore()) {
    const [, sign, name = ""] = /^([+-]?)(.*)$/s.exec(lowerCase(word)) ?? [];
    if (sign === "-" && /^sslv[23]$/.test(name)) continue;
    const all = sign === "-" ? VERSIONS : DEFAULTS.versions;
    const named = name === "all" ? all : VERSIONS.filter((version) => lowerCase(version) === name);
    if (named.length === 0) args.fail(`"${word}" is not a supported protocol`);
    if (sign === "") versions = new Set();
    for (const version of named) versions[sign === "-" ? "delete" : "add"](version);
  }
  if (versions.size === 0) args.fail("no protocol is left");
  return { versions: VERSIONS.filter((version) => versions.has(version)) };
}

function readCiphers(args: Arguments): Change {
  const isTls13 = args.countLeft() > 1 && args.choice("SSL", "TLSv1.3") === "TLSv1.3";
  const options = { ciphers: args.word() } satisfies SecureContextOptions;
  check(args, options.ciphers, () => createSecureContext(options));
  return isTls13 ? { tls13Ciphers: options.ciphers } : options;
}

function directive(summary: string, syntax: string, read: (args: Arguments) => Change, usual?: string) {
  return {
    summary,
    syntax,
    default: usual,
    context: "anywhere",
    read(args) {
      if (args.place.context === "directory" && args.place.section !== "Proxy")
        args.fail("it belongs in a server or in <Proxy>");
      return read(args);
    },
  } satisfies Directive<Settings>;
}

const flag = (summary: string, key: keyof Settings, usual: string) =>
  directive(summary, "On|Off", (args) => ({ [key]: args.flag() }), usual);

const noDirectory = (instead: string) =>
  directive(`Is an error: join the files into one, for ${instead}.`, "directory", (args) =>
    args.fail(`a directory is not supported; join its files into one, and name that with ${instead}`),
  );

export const TLS_DIRECTIVES: Record<string, Directive<Settings>> = {
  SSLProxyEngine: flag(
    "Whether https:// and wss:// upstreams may be used. A failed handshake gives 502, where httpd gives 500.",
    "allowsTls",
    "Off",
  ),
  SSLProxyVerify: directive(
    "Whether an upstream's certificate must come from a trusted authority. It must with require and optional.",
    "none|optional|require|optional_no_ca",
    (args) => ({ verification: args.choice("none", "optional", "require", "optional_no_ca") }),
    "none",
  ),
  SSLProxyVerifyDepth: directive(
    "How many issuers may stand above a verified upstream's certificate.",
    "number",
    (args) => ({ verifyDepth: args.integer() }),
    "1",
  ),
  SSLProxyCACertificateFile: directive("The authorities that upstreams are verified against.", "file", (args) => ({
    authorities: readCertificates(args),
  })),
  SSLProxyCARevocationFile: directive("The authorities' revocation lists.", "file", (args) => ({
    revocations: readRevocations(args),
  })),
  SSLProxyCARevocationCheck: directive(
    "Whether the revocation lists are used. Unlike in httpd, leaf checks the whole chain too.",
    "chain|leaf|none",
    (args) => ({ checksRevocation: args.choice("chain", "leaf", "none") !== "none" }),
    "none",
  ),
  SSLProxyCheckPeerName: flag("Whether an upstream's certificate must name the host asked for.", "checksName", "On"),
  SSLProxyCheckPeerCN: flag("Off turns the check of the name off too.", "checksCommonName", "On"),
  SSLProxyCheckPeerExpire: flag("Whether an upstream's certificate must be within its dates.", "checksDates", "On"),
  SSLProxyMachineCertificateFile: directive(
    "One certificate and its unencrypted key, shown to upstreams that ask. Unlike in httpd, there is no choice among several.",
    "file",
    (args) => ({ identity: readPem(args, (text) => createSecureContext({ cert: text, key: text })) }),
  ),
  SSLProxyMachineCertificateChainFile: directive("The issuers' certificates, sent with that one.", "file", (args) => ({
    identityChain: readCertificates(args),
  })),
  SSLProxyProtocol: directive(
    'The versions of TLS for upstreams. Unlike in httpd, "all" is 1.2 and 1.3; older ones must be named.',
    "[+|-]all|TLSv1|TLSv1.1|TLSv1.2|TLSv1.3 ...",
    readVersions,
    "all",
  ),
  SSLProxyCipherSuite: directive("The ciphers for upstreams.", "[SSL|TLSv1.3] ciphers", readCiphers),
  SSLProxyCACertificatePath: noDirectory("SSLProxyCACertificateFile"),
  SSLProxyCARevocationPath: noDirectory("SSLProxyCARevocationFile"),
  SSLProxyMachineCertificatePath: noDirectory("SSLProxyMachineCertificateFile"),
};
