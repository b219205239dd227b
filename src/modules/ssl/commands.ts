/** SSLOpenSSLConfCmd: the commands of OpenSSL's SSL_CONF_cmd(3), as changes to a server's settings. */
import { type Arguments, didYouMean } from "../../api/index.js";
import { readOlderCiphers, readTls13Ciphers, VERSIONS, type Version } from "../../api/tls/arguments.js";
import { lowerCase } from "../../http/bytes.js";
import { type Command, readPath, readPemFile, type Settings } from "./settings.js";

/** The SSL_OP bits that an option sets. Those of the second table are set when it is turned off. */
const SET_WHEN_ON: NodeJS.Dict<number> = { bugs: 0x850, allownodhekex: 1 << 10, prioritizechacha: 1 << 21 };
const SET_WHEN_OFF: NodeJS.Dict<number> = {
  extendedmastersecret: 1,
  canames: 1 << 9,
  emptyfragments: 1 << 11,
  encryptthenmac: 1 << 19,
};
/** They concern what is never done here, or what OpenSSL always does. */
const IDLE_OPTION =
  /^(Compression|(EC)?DHSingle|NoResumptionOnRenegotiation|UnsafeLegacy(Renegotiation|ServerConnect)|(Client|No)Renegotiation|MiddleboxCompat|AntiReplay|KTLS(TxZerocopySendfile)?|[RT]xCertificateCompression|IgnoreUnexpectedEOF|StrictCertCheck)$/i;

const MAX_RECORD_BYTES = 16_384;
/** Where an extension of the first format is sent: in the hellos of TLS 1.2 and before, unless a session is resumed. */
const FIRST_FORMAT_CONTEXT = Buffer.from([0, 0, 0x01, 0xd0]);

const always =
  (change: Partial<Settings>): Command =>
  () =>
    change;

/** "-SessionTicket, ServerPreference". */
const readSwitches = (args: Arguments): [name: string, isOn: boolean][] =>
  (args.word().match(/[^, \t]+/g) ?? []).map((item) => [item.replace(/^[+-]/, ""), !item.startsWith("-")]);

function optionCommand(args: Arguments, written: string, isOn: boolean): Command {
  const name = lowerCase(written);
  if (name === "sessionticket") return always({ usesTickets: isOn });
  if (name === "serverpreference") return always({ honorsCipherOrder: isOn });
  if (IDLE_OPTION.test(name)) return always({});
  const bits = SET_WHEN_ON[name] ?? SET_WHEN_OFF[name];
  if (typeof bits !== "number") args.fail(`"${written}" is not one of OpenSSL's options`);
  const isSet = isOn === name in SET_WHEN_ON;
  return ({ optionBits = 0 }) => ({ optionBits: isSet ? optionBits | bits : optionBits & ~bits });
}

function protocolCommand(args: Arguments, name: string, isOn: boolean): Command {
  const named = VERSIONS.filter((version) => ["all", lowerCase(version)].includes(lowerCase(name)));
  if (named.length === 0 && !/^(SSLv[23]|DTLSv1(\.2)?)$/i.test(name)) args.fail(`"${name}" is not a protocol`);
  return ({ refusedVersions = [] }) => ({
    refusedVersions: isOn
      ? refusedVersions.filter((version) => !named.includes(version))
      : [...refusedVersions, ...named],
  });
}

function readBound(args: Arguments, end: "oldest" | "newest"): Command {
  const word = args.choice(...VERSIONS, "None", "SSLv3");
  const position = (version?: string): number => VERSIONS.indexOf(version as Version);
  const bound = word === "None" && end === "newest" ? VERSIONS.length : position(word);
  return ({ versions }) => {
    const [from, to] = end === "oldest" ? [bound, position(versions.at(-1))] : [position(versions[0]), bound];
    return { versions: VERSIONS.slice(Math.max(0, from), to + 1) };
  };
}

function readVerifyMode(args: Arguments): Command {
  const names = readSwitches(args).flatMap(([name, isOn]) => (isOn ? name : []));
  const stranger = names.find((name) => !/^(Peer|Once|Requ(est|ire)(PostHandshake)?)$/i.test(name));
  if (stranger) args.fail(`"${stranger}" is not a mode of verification`);
  if (names.length === 0) return always({});
  return always({ verification: names.some((name) => /^Require/i.test(name)) ? "require" : "optional" });
}

function readServerInfo(args: Arguments): Command {
  const { path, text } = readPemFile(args);
  const blocks = [...text.matchAll(/-----BEGIN SERVERINFO(V2)? FOR .*-----([^-]*)-----END/g)].map(
    ([, isSecond, body = ""]) =>
      Buffer.concat([isSecond ? Buffer.alloc(0) : FIRST_FORMAT_CONTEXT, Buffer.from(body, "base64")]),
  );
  if (blocks.length === 0 || blocks.some((block) => block.length < 8 || block.readUInt16BE(6) !== block.length - 8))
    args.fail(`${path} does not hold SERVERINFO blocks in PEM form`);
  return always({ serverInfo: Buffer.concat(blocks).toString("base64") });
}

function readIdentityFile(args: Arguments, key: "certificates" | "keys"): Command {
  const file = readPemFile(args);
  return (settings) => ({ [key]: [...settings[key], file] });
}

const readGroups = (args: Arguments): Command => always({ curves: args.word().replace(/^\+?automatic$/i, "auto") });
const readNamedFile = (args: Arguments): Command => always({ namedAuthorityFile: readPemFile(args) });
const readNamedPath = (args: Arguments): Command => always({ namedAuthorityDirectory: readPath(args) });

const READERS: Record<string, (args: Arguments) => Command | Command[]> = {
  Curves: readGroups,
  Groups: readGroups,
  ECDHParameters: readGroups,
  DHParameters: (args) => always({ dhParameters: readPemFile(args) }),
  SignatureAlgorithms: (args) => always({ signatureAlgorithms: args.word() }),
  ClientSignatureAlgorithms: (args) => always({ clientSignatureAlgorithms: args.word() }),
  CipherString: (args) => always({ ciphers: readOlderCiphers(args) }),
  Ciphersuites: (args) => always({ tls13Ciphers: readTls13Ciphers(args) }),
  Protocol: (args) => readSwitches(args).map(([name, isOn]) => protocolCommand(args, name, isOn)),
  MinProtocol: (args) => readBound(args, "oldest"),
  MaxProtocol: (args) => readBound(args, "newest"),
  Options: (args) => readSwitches(args).map(([name, isOn]) => optionCommand(args, name, isOn)),
  VerifyMode: readVerifyMode,
  Certificate: (args) => readIdentityFile(args, "certificates"),
  PrivateKey: (args) => readIdentityFile(args, "keys"),
  ServerInfoFile: readServerInfo,
  ChainCAFile: (args) => always({ issuerFile: readPemFile(args) }),
  ChainCAPath: (args) => always({ issuerDirectory: readPath(args) }),
  VerifyCAFile: (args) => always({ authorityFile: readPemFile(args) }),
  VerifyCAPath: (args) => always({ authorityDirectory: readPath(args) }),
  RequestCAFile: readNamedFile,
  ClientCAFile: readNamedFile,
  RequestCAPath: readNamedPath,
  ClientCAPath: readNamedPath,
  RecordPadding: (args) => always({ paddingBytes: args.integer(0, MAX_RECORD_BYTES) }),
  NumTickets: (args) => always({ ticketCount: args.integer(0, 255) }),
};

export function readCommand(args: Arguments): Partial<Settings> {
  const name = args.word();
  const read = Object.entries(READERS).find(([known]) => lowerCase(known) === lowerCase(name))?.[1];
  if (!read) args.fail(`"${name}" is not one of OpenSSL's commands${didYouMean(name, Object.keys(READERS))}`);
  return { commands: [read(args)].flat() };
}
