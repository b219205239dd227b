/** The directives about clients' certificates, and those that a directory can have. */

import { type Arguments, compileCondition, type Directive, findVariable } from "../../api/index.js";
import { readRevocationCheck, readVerification } from "../../api/tls/arguments.js";
import { lowerCase } from "../../http/bytes.js";
import { forServer, readPath, readPemFile, type Settings } from "./settings.js";

const OPTIONS = [
  "StdEnvVars",
  "ExportCertData",
  "FakeBasicAuth",
  "StrictRequire",
  "OptRenegotiate",
  "LegacyDNStringFormat",
] as const;

function readClientVerification(args: Arguments): Partial<Settings> {
  const verification = readVerification(args);
  return args.place.context === "directory" ? { directoryVerification: verification } : { verification };
}

function readRequirement(args: Arguments): Partial<Settings> {
  const text = args.raw();
  return { requirements: [{ text, holds: compileCondition(text, { place: args.place, isSslRequire: true }) }] };
}

function readOptions(args: Arguments): Partial<Settings> {
  const changes: { [Name in (typeof OPTIONS)[number]]?: boolean } = {};
  for (const [index, word] of args.rest().entries()) {
    const name = lowerCase(word.replace(/^[+-]/, ""));
    const option = OPTIONS.find((known) => lowerCase(known) === name) ?? args.fail(`"${word}" is not an option`);
    if (index === 0 && !/^[+-]/.test(word)) for (const other of OPTIONS) changes[other] = false;
    changes[option] = !word.startsWith("-");
  }
  return changes;
}

function readUserVariable(args: Arguments): Partial<Settings> {
  const userVariable = args.word();
  if (!findVariable(userVariable)) args.warn(`SSLUserName: "${userVariable}" is not a variable, and names nobody`);
  return { userVariable };
}

const forDirectory = (
  summary: string,
  syntax: string,
  read: Directive<Settings>["read"],
  usual?: string,
): Directive<Settings> => ({
  ...forServer(summary, syntax, read, usual),
  context: "anywhere",
  override: "AuthConfig",
});

export const ACCESS_DIRECTIVES: Record<string, Directive<Settings>> = {
  SSLVerifyClient: forDirectory(
    "Whether clients must show a certificate. If the server does not ask, a directory does so after the handshake, which unlike in httpd needs TLS 1.3.",
    "none|optional|optional_no_ca|require",
    readClientVerification,
    "none",
  ),
  SSLVerifyDepth: forDirectory(
    "The most issuers above a client's certificate. A directory can raise it only if the server does not ask for certificates.",
    "number",
    (args) =>
      args.place.context === "directory" ? { directoryDepth: args.integer() } : { verifyDepth: args.integer() },
    "1",
  ),
  SSLRenegBufferSize: forDirectory(
    "How much of a request's body is held while a directory waits for the client's certificate. More gets 413.",
    "bytes",
    (args) => ({ bufferBytes: args.integer(0, 2 ** 31 - 1) }),
    "131072",
  ),
  SSLCACertificateFile: forServer("The authorities that vouch for clients.", "file", (args) => ({
    authorityFile: readPemFile(args),
  })),
  SSLCACertificatePath: forServer(
    "More of them, named by `openssl rehash`. They are read at start.",
    "directory",
    (args) => ({
      authorityDirectory: readPath(args),
    }),
  ),
  SSLCADNRequestFile: forServer(
    "The authorities that a client is told to choose its certificate by, in place of those that vouch for it.",
    "file",
    (args) => ({ namedAuthorityFile: readPemFile(args) }),
  ),
  SSLCADNRequestPath: forServer("More of them, in files of any name. They are read at start.", "directory", (args) => ({
    namedAuthorityDirectory: readPath(args),
  })),
  SSLCARevocationFile: forServer("Lists of revoked certificates.", "file", (args) => ({
    revocationFile: readPemFile(args),
  })),
  SSLCARevocationPath: forServer(
    "More of them, named by `openssl rehash`. They are read at start.",
    "directory",
    (args) => ({
      revocationDirectory: readPath(args),
    }),
  ),
  SSLCARevocationCheck: forServer(
    "Whether a client's whole chain, or only its own certificate, is checked against the lists. The flag admits one whose issuer has no list.",
    "chain|leaf|none [no_crl_for_cert_ok]",
    (args) => ({ revocation: readRevocationCheck(args) }),
    "none",
  ),
  SSLRequireSSL: forDirectory("Refuses requests that do not come over TLS.", "", () => ({ requiresTls: true })),
  SSLRequire: forDirectory(
    "A condition that requests over TLS must meet. It is written as for Require expr, but every comparison is of texts, and the shorter is the lesser.",
    "expression",
    readRequirement,
  ),
  SSLUserName: forDirectory("The variable whose value becomes the user's name.", "variable", readUserVariable),
  SSLOptions: {
    ...forDirectory(
      "Environment variables and access rules. OptRenegotiate has no effect, as there is no renegotiation.",
      `[+|-]${OPTIONS.join("|")} ...`,
      readOptions,
    ),
    override: "Options",
  },
};
