/** The SSLProxy directives. mod_proxy_http uses them, and mod_ssl takes them too, as it does in httpd. */

import { X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import type { Arguments } from "../../config/arguments.js";
import type { Directive } from "../../config/declarations.js";
import { blocksIn } from "../../http/pem.js";
import {
  HASHED_CERTIFICATE,
  HASHED_LIST,
  type Revocation,
  readCiphers,
  readRevocationCheck,
  readText,
  readVerification,
  readVersions,
  type Verification,
  type Version,
} from "./arguments.js";

export interface ProxyTlsSettings {
  readonly allowsTls: boolean;
  readonly verification: Verification;
  readonly verifyDepth: number;
  readonly checksName: boolean;
  readonly checksCommonName: boolean;
  readonly checksDates: boolean;
  readonly revocation?: Revocation;
  readonly versions: readonly Version[];
  readonly ciphers?: string;
  readonly tls13Ciphers?: string;
  /** These are PEM text. */
  readonly authorities?: string;
  readonly directoryAuthorities?: string;
  readonly revocations?: string;
  readonly directoryRevocations?: string;
  readonly identity?: string;
  readonly directoryIdentity?: string;
  readonly identityChain?: string;
}

type Change = Partial<ProxyTlsSettings>;

/** Node reads only the first list of a text. A text with none is passed on whole, for Node to complain of. */
export function revocationListsIn(text: string): string[] {
  const lists = blocksIn(text, "X509 CRL");
  return lists.length > 0 ? lists : [text];
}

function check(args: Arguments, what: string, attempt: () => unknown): void {
  try {
    attempt();
  } catch (error) {
    args.fail(`${what} cannot be used (${(error as Error).message})`);
  }
}

function readPem(args: Arguments, attempt: (text: string) => unknown, path = args.path()): string {
  const text = readText(args, path);
  check(args, path, () => attempt(text));
  return text;
}

const readCertificates = (args: Arguments, path?: string): string =>
  readPem(args, (text) => new X509Certificate(text), path);

const readRevocations = (args: Arguments, path?: string): string =>
  readPem(args, (text) => createSecureContext({ crl: revocationListsIn(text) }), path);

const readIdentity = (args: Arguments, path?: string): string =>
  readPem(args, (text) => createSecureContext({ cert: text, key: text }), path);

function readEach(args: Arguments, names: RegExp, read: (args: Arguments, path: string) => string): string[] {
  const directory = args.path();
  return args
    .listDirectory(directory)
    .filter((name) => names.test(name))
    .map((name) => read(args, `${directory}/${name}`));
}

function readIdentityDirectory(args: Arguments): Change {
  const identities = new Set(readEach(args, /^[^.]/, readIdentity));
  if (identities.size > 1) args.warn("SSLProxyMachineCertificatePath: only the first of its certificates is shown");
  return { directoryIdentity: [...identities][0] };
}

function readProtocols(args: Arguments): Change {
  const versions = readVersions(args);
  return versions.length > 0 ? { versions } : args.fail("no protocol is left");
}

function readCheckedCiphers(args: Arguments): Change {
  const change = readCiphers(args);
  const ciphers = change.ciphers ?? change.tls13Ciphers;
  check(args, `${ciphers}`, () => createSecureContext({ ciphers }));
  return change;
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
  } satisfies Directive<ProxyTlsSettings>;
}

const flag = (summary: string, key: keyof ProxyTlsSettings, usual: string) =>
  directive(summary, "On|Off", (args) => ({ [key]: args.flag() }), usual);

export const PROXY_TLS_DIRECTIVES = {
  SSLProxyEngine: flag(
    "Whether https:// and wss:// upstreams may be used. A failed handshake gives 502, where httpd gives 500.",
    "allowsTls",
    "Off",
  ),
  SSLProxyVerify: directive(
    "Whether an upstream's certificate must come from a trusted authority. It must with require and optional.",
    "none|optional|require|optional_no_ca|On|Off",
    (args) => ({ verification: readVerification(args) }),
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
    "Whether an upstream's whole chain, or only its own certificate, is checked against the lists. The flag admits one whose issuer has no list.",
    "chain|leaf|none [no_crl_for_cert_ok]",
    (args) => ({ revocation: readRevocationCheck(args) }),
    "none",
  ),
  SSLProxyCheckPeerName: flag("Whether an upstream's certificate must name the host asked for.", "checksName", "On"),
  SSLProxyCheckPeerCN: flag("Off turns the check of the name off too.", "checksCommonName", "On"),
  SSLProxyCheckPeerExpire: flag("Whether an upstream's certificate must be within its dates.", "checksDates", "On"),
  SSLProxyMachineCertificateFile: directive(
    "One certificate and its unencrypted key, shown to upstreams that ask. Unlike in httpd, there is no choice among several.",
    "file",
    (args) => ({ identity: readIdentity(args) }),
  ),
  SSLProxyMachineCertificateChainFile: directive("The issuers' certificates, sent with that one.", "file", (args) => ({
    identityChain: readCertificates(args),
  })),
  SSLProxyProtocol: directive(
    'The versions of TLS for upstreams. Unlike in httpd, "all" is 1.2 and 1.3; older ones must be named.',
    "[+|-]all|TLSv1|TLSv1.1|TLSv1.2|TLSv1.3 ...",
    readProtocols,
    "all",
  ),
  SSLProxyCipherSuite: directive("The ciphers for upstreams.", "[SSL|TLSv1.3] ciphers", readCheckedCiphers),
  SSLProxyCACertificatePath: directive(
    "More authorities, named by `openssl rehash`. They are read at start.",
    "directory",
    (args) => ({
      directoryAuthorities: readEach(args, HASHED_CERTIFICATE, readCertificates).join("\n"),
    }),
  ),
  SSLProxyCARevocationPath: directive(
    "More lists, named by `openssl rehash`. They are read at start.",
    "directory",
    (args) => ({
      directoryRevocations: readEach(args, HASHED_LIST, readRevocations).join("\n"),
    }),
  ),
  SSLProxyMachineCertificatePath: directive(
    "Where to find the certificate and key if no file is named. Unlike in httpd, the first by name is always taken.",
    "directory",
    readIdentityDirectory,
  ),
};
