/** The directives that shape a server's handshake. */

import { type Arguments, type Directive, withoutEffect } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { TICKET_KEY_BYTES } from "./policy.js";
import { forServer, MODERN_VERSIONS, readPemFile, type Settings, VERSIONS, type Version } from "./settings.js";

function versionsNamed(args: Arguments, name: string, isRemoved: boolean): readonly Version[] {
  if (lowerCase(name) === "all") return isRemoved ? VERSIONS : MODERN_VERSIONS;
  if (isRemoved && /^SSLv[23]$/i.test(name)) return [];
  const version = VERSIONS.find((known) => lowerCase(known) === lowerCase(name));
  return [version ?? args.fail(`"${name}" is not a supported protocol`)];
}

function readVersions(args: Arguments): Partial<Settings> {
  let versions: readonly Version[] = [];
  for (const word of args.oneOrMore()) {
    const named = versionsNamed(args, word.replace(/^[+-]/, ""), word.startsWith("-"));
    if (word.startsWith("-")) versions = versions.filter((version) => !named.includes(version));
    else if (word.startsWith("+")) versions = [...versions, ...named];
    else {
      if (versions.length > 0) args.warn(`SSLProtocol: ${word} replaces the versions before it; is a "+" missing?`);
      versions = named;
    }
  }
  return { versions };
}

function readCiphers(args: Arguments): Partial<Settings> {
  if (args.countLeft() < 2 || args.choice("SSL", "TLSv1.3") === "SSL") return { ciphers: args.word() };
  const tls13Ciphers = args.word();
  const stranger = tls13Ciphers.split(":").find((name) => !name.startsWith("TLS_"));
  return stranger === undefined ? { tls13Ciphers } : args.fail(`"${stranger}" is not a suite of TLS 1.3`);
}

function readTicketKeys(args: Arguments): Partial<Settings> {
  const path = args.path();
  const ticketKeys = args.readFile(path);
  return ticketKeys.length === TICKET_KEY_BYTES
    ? { ticketKeys }
    : args.fail(`${path} must hold ${TICKET_KEY_BYTES} bytes`);
}

const COMMANDS = [
  "Curves",
  "Groups",
  "ECDHParameters",
  "SignatureAlgorithms",
  "DHParameters",
  "CipherString",
  "Ciphersuites",
] as const;

function readCommand(args: Arguments): Partial<Settings> {
  switch (args.choice(...COMMANDS)) {
    case "SignatureAlgorithms":
      return { signatureAlgorithms: args.word() };
    case "DHParameters":
      return { dhParameters: readPemFile(args) };
    case "CipherString":
      return { ciphers: args.word() };
    case "Ciphersuites":
      return { tls13Ciphers: args.word() };
    default:
      return { curves: args.word().replace(/^\+?automatic$/i, "auto") };
  }
}

const onlyOff = (reason: string): Directive<Settings> =>
  forServer(`Only Off is accepted: ${reason}.`, "Off", (args) => {
    if (!args.accept("Off")) args.fail(`it cannot be turned on: ${reason}`);
  });

/** httpd's, for a cache whose size is not given. */
const USUAL_CACHE_BYTES = 512_000;
const CACHE_BYTES = { min: 8192, max: 2 ** 30 };

function readSessionCache(args: Arguments): Partial<Settings> {
  const [, type = "", place = ""] = /^([^:]*):?(.*)$/s.exec(args.word()) ?? [];
  if (/^none(notnull)?$/i.test(type)) return { sessionCacheBytes: undefined };
  if (!/^(shm|shmcb|shmht|dbm|dc|memcache|mc|redis)$/i.test(type)) args.fail(`"${type}" is not a type of cache`);
  if (/^(dc|memcache|mc|redis)$/i.test(type))
    args.warn(`SSLSessionCache: sessions are kept in this machine's memory, and not in ${type}`);
  const [, size] = (/^shm/i.test(type) && /\(([^(]*)\)$/.exec(place)) || [];
  const sessionCacheBytes = size === undefined ? USUAL_CACHE_BYTES : Number(size);
  const { min, max } = CACHE_BYTES;
  return Number.isInteger(sessionCacheBytes) && sessionCacheBytes >= min && sessionCacheBytes <= max
    ? { sessionCacheBytes }
    : args.fail(`the size must be from ${min} to ${max} bytes`);
}

function readPassPhraseDialog(args: Arguments): Partial<Settings> {
  const [type = ""] = args.oneOrMore();
  if (/^exec:./i.test(type)) return { passPhraseProgram: args.resolve(type.slice("exec:".length)) };
  if (/^(builtin$|\|)/i.test(type)) return { passPhraseProgram: undefined };
  return args.fail(`"${type}" is not a type of dialog`);
}

export const HANDSHAKE_DIRECTIVES: Record<string, Directive<Settings>> = {
  SSLCertificateFile: forServer(
    "The server's certificate, perhaps with its chain and key. Repeat it for RSA beside ECDSA. A virtual host's replace the main server's.",
    "file",
    (args) => ({ certificates: [readPemFile(args)] }),
  ),
  SSLCertificateKeyFile: forServer(
    "A certificate's private key. An encrypted one needs SSLPassPhraseDialog.",
    "file",
    (args) => ({
      keys: [readPemFile(args)],
    }),
  ),
  SSLCertificateChainFile: forServer("The issuers' certificates, sent with the server's.", "file", (args) => ({
    chain: readPemFile(args),
  })),
  SSLProtocol: forServer(
    'The versions of TLS. Unlike in httpd, "all" is 1.2 and 1.3; older ones must be named.',
    "[+|-]all|TLSv1|TLSv1.1|TLSv1.2|TLSv1.3 ...",
    readVersions,
    "all",
  ),
  SSLCipherSuite: forServer(
    "The ciphers, as OpenSSL lists them. Unlike in httpd, a directory cannot have its own.",
    "[SSL|TLSv1.3] ciphers",
    readCiphers,
  ),
  SSLHonorCipherOrder: forServer(
    "Whether the server's order of ciphers decides, rather than the client's.",
    "On|Off",
    (args) => ({ honorsCipherOrder: args.flag() }),
    "Off",
  ),
  SSLSessionTickets: forServer(
    "Whether clients keep their sessions, in tickets. Otherwise resumption needs SSLSessionCache. There is none where clients are asked for certificates.",
    "On|Off",
    (args) => ({ usesTickets: args.flag() }),
    "On",
  ),
  SSLSessionTicketKeyFile: forServer(
    "48 secret bytes that protect tickets. Without it, each restart makes new ones.",
    "file",
    readTicketKeys,
  ),
  SSLSessionCacheTimeout: forServer(
    "How long a session can be resumed.",
    "seconds",
    (args) => ({ sessionSeconds: args.integer(0, 2 ** 31 - 1) }),
    "300",
  ),
  SSLStrictSNIVHostCheck: forServer(
    "Whether a client that names no server in its handshake gets 403.",
    "On|Off",
    (args) => ({ requiresServerName: args.flag() }),
    "Off",
  ),
  SSLOpenSSLConfCmd: forServer(
    "Those of OpenSSL's settings that Node can pass on.",
    `${COMMANDS.join("|")} value`,
    readCommand,
  ),
  SSLCompression: onlyOff("TLS compression leaks secrets"),
  SSLInsecureRenegotiation: onlyOff("there is no renegotiation"),
  SSLOCSPEnable: onlyOff("clients' certificates are checked against revocation lists only"),
  SSLFIPS: onlyOff("Node's --enable-fips decides that"),
  SSLRandomSeed: withoutEffect("OpenSSL seeds itself from the kernel.", "context source [bytes]"),
  SSLSessionCache: {
    summary:
      "Shared memory in which any child finds a session to resume. Every type of cache is kept there, and the path is not used.",
    syntax: "none|nonenotnull|shmcb:path[(bytes)]|dbm:path",
    default: "none",
    context: "global",
    read: readSessionCache,
  },
  SSLPassPhraseDialog: {
    summary:
      "The program that prints an encrypted key's pass phrase. Unlike in httpd, such a key is an error under the other types.",
    syntax: "exec:program|builtin",
    default: "builtin",
    context: "global",
    read: readPassPhraseDialog,
  },
};
