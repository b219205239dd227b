/** The directives that shape a server's handshake. */

import crypto from "node:crypto";
import { type Arguments, type Directive, splitWords, withoutEffect } from "../../api/index.js";
import { readCiphers, readVersions } from "../../api/tls/arguments.js";
import { readCommand } from "./commands.js";
import { TICKET_KEY_BYTES } from "./policy.js";
import { forServer, readPemFile, type Settings } from "./settings.js";

function readCipherSuite(args: Arguments): Partial<Settings> {
  const change = readCiphers(args);
  if (args.place.context !== "directory") return change;
  return { directoryCiphers: change.ciphers ?? args.fail("a directory cannot have suites of TLS 1.3 of its own") };
}

function readTicketKeys(args: Arguments): Partial<Settings> {
  const path = args.path();
  const ticketKeys = args.readFile(path);
  return ticketKeys.length === TICKET_KEY_BYTES
    ? { ticketKeys }
    : args.fail(`${path} must hold ${TICKET_KEY_BYTES} bytes`);
}

function readFips(args: Arguments): void {
  if (args.flag() && !crypto.getFips()) args.fail("OpenSSL is not in FIPS mode; put --enable-fips in NODE_OPTIONS");
}

function readCryptoDevice(args: Arguments): void {
  const name = args.word();
  if (!/^builtin$/i.test(name))
    args.warn(`SSLCryptoDevice: the engine ${name} is not used; OpenSSL does the work itself`);
}

const withoutSrp = (syntax: string): Directive<Settings> =>
  forServer(
    "Only warns: unlike httpd, Pinion offers no SRP ciphers, so a client with no others is refused.",
    syntax,
    (args) => {
      args.word();
      args.warn(`${args.node.name}: TLS-SRP is not offered, so clients that need it cannot connect`);
    },
  );

const retired = (instead: string): Directive<Settings> => ({
  summary: `Always an error, as in httpd: use ${instead}.`,
  syntax: "value",
  context: "anywhere",
  read: (args) => args.fail(`it is no longer supported; use ${instead}`),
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
  if (/^exec:./i.test(type)) return { passPhraseDialog: { program: args.resolve(type.slice("exec:".length)) } };
  if (/^builtin$/i.test(type)) return { passPhraseDialog: undefined };
  const [program, ...pipeArgs] = type.startsWith("|") ? splitWords(type.slice(1).trim()) : [];
  if (!program) args.fail(`"${type}" is not a type of dialog`);
  return { passPhraseDialog: { program: args.resolve(program), pipeArgs } };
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
    (args) => ({ versions: readVersions(args) }),
    "all",
  ),
  SSLCipherSuite: {
    summary:
      "The ciphers, as OpenSSL lists them. PROFILE=SYSTEM is the system's crypto policy, or else the default. Before TLS 1.3, a directory answers 403 if the connection's cipher is not among its own, where httpd would shake hands again.",
    syntax: "[SSL|TLSv1.3] ciphers",
    context: "anywhere",
    override: "AuthConfig",
    read: readCipherSuite,
  },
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
  SSLVHostSNIPolicy: {
    summary:
      "What a request's host must share with the handshake's, or get 421: everything, the certificates, ciphers and rules for clients, only those rules, or nothing.",
    syntax: "strict|secure|authonly|insecure",
    default: "secure",
    context: "global",
    read: (args) => ({ hostPolicy: args.choice("strict", "secure", "authonly", "insecure") }),
  },
  SSLOpenSSLConfCmd: forServer(
    "A command of OpenSSL's SSL_CONF_cmd. Options that concern renegotiation, compression, early data or kernel TLS have no effect, and MiddleboxCompat stays on.",
    "command value",
    readCommand,
  ),
  SSLCompression: forServer("On is an error, as in an httpd whose OpenSSL cannot compress.", "Off", (args) => {
    if (args.flag()) args.fail("it cannot be turned on: OpenSSL has no compression, which leaks secrets");
  }),
  SSLInsecureRenegotiation: withoutEffect("there is no renegotiation.", "On|Off", "server"),
  SSLFIPS: forServer("On makes it an error that Node runs without --enable-fips.", "On|Off", readFips, "Off"),
  SSLCryptoDevice: {
    ...withoutEffect("OpenSSL does the work itself, with keys from files.", "builtin|engine"),
    read: readCryptoDevice,
  },
  SSLSRPVerifierFile: withoutSrp("file"),
  SSLSRPUnknownUserSeed: withoutSrp("secret"),
  SSLLog: retired("ErrorLog"),
  SSLLogLevel: retired("LogLevel"),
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
      "The program that prints an encrypted key's pass phrase. Unlike in httpd, such a key is an error under builtin, which would ask on a terminal.",
    syntax: "exec:program||program|builtin",
    default: "builtin",
    context: "global",
    read: readPassPhraseDialog,
  },
};
