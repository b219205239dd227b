/** mod_ssl's SSL_* variables. Each reads only the part of the handshake that it needs. */
import { X509Certificate } from "node:crypto";
import { ExtensionPoint } from "../config/declarations.js";
import { onlyCertificateOf, type TlsPolicy } from "../config/policy.js";
import type { Classifier } from "../request/recorder.js";
import type { Request } from "../request/request.js";
import { certificateField, slashedName, standardFields } from "./certificate-fields.js";

const DAY_SECONDS = 86_400;

/** mod_ssl's SSLOptions, by name: whether one is on for a request. */
export const TLS_OPTIONS = new ExtensionPoint<(request: Request) => boolean | undefined>("TLS option");

const hasLegacyNames = (request: Request): boolean | undefined =>
  request.exchange.engine.configuration.catalog.extensions(TLS_OPTIONS).get("legacydnstringformat")?.(request);

export function tlsPolicyFor({ server, exchange: { engine } }: Request): TlsPolicy | undefined {
  return engine.policy.servers[server.index]?.tls;
}

function keyBits({ inputs }: Request): string | undefined {
  const cipher = inputs.read("tls.cipher") ?? "";
  return cipher.includes("CHACHA20") ? "256" : /(?:AES|ARIA|CAMELLIA)_?(128|256)/.exec(cipher)?.[1];
}

const SESSION = new Map<string, (request: Request) => string | undefined>([
  ["SSL_PROTOCOL", ({ inputs }) => inputs.read("tls.protocol")],
  ["SSL_CIPHER", ({ inputs }) => inputs.read("tls.cipher")],
  ["SSL_CIPHER_USEKEYSIZE", keyBits],
  ["SSL_CIPHER_ALGKEYSIZE", keyBits],
  ["SSL_CIPHER_EXPORT", () => "false"],
  ["SSL_COMPRESS_METHOD", () => "NULL"],
  ["SSL_SESSION_RESUMED", ({ inputs }) => inputs.read("tls.resumed")],
  ["SSL_TLS_SNI", ({ inputs }) => inputs.read("tls.serverName")],
  ["SSL_CLIENT_VERIFY", ({ inputs }) => inputs.read("tls.verify")],
]);

const decoded = (base64: string): X509Certificate => new X509Certificate(Buffer.from(base64, "base64"));

export function clientCertificate({ inputs }: Request, position: number): X509Certificate | undefined {
  const encoded = inputs.read("tls.clientChain")?.split(" ")[position];
  return encoded === undefined ? undefined : decoded(encoded);
}

const serverCertificates = new WeakMap<TlsPolicy, readonly [pem: string, parsed: X509Certificate]>();

/** Unknown where the server has several, as the listener does not say which the handshake used. */
function serverCertificate(request: Request): X509Certificate | undefined {
  const { tls: policy, managedDomain } = request.exchange.engine.policy.servers[request.server.index] ?? {};
  const managed = managedDomain === undefined ? undefined : request.inputs.read("tls.serverCertificate");
  const pem = policy && (managed ?? onlyCertificateOf(policy));
  if (!policy || pem === undefined) return undefined;
  if (serverCertificates.get(policy)?.[0] !== pem) serverCertificates.set(policy, [pem, new X509Certificate(pem)]);
  return serverCertificates.get(policy)?.[1];
}

/** Clients whose certificates have the same fields share a plan, unless it reads their values. */
const CLIENT_FIELDS: Classifier = {
  id: "certificate fields",
  apply: (chain) =>
    chain ? [...standardFields(decoded(chain.split(" ")[0] ?? "")), "V_REMAIN", "CERT_RFC4523_CEA"].join(" ") : "",
};

/** The names that SSLOptions StdEnvVars gives this request. */
export function standardTlsNames(request: Request): string[] {
  const server = serverCertificate(request);
  const clientFields = request.inputs.classify("tls.clientChain", CLIENT_FIELDS).match(/\S+/g) ?? [];
  return [
    "SSL_VERSION_LIBRARY",
    ...SESSION.keys(),
    ...clientFields.map((field) => `SSL_CLIENT_${field}`),
    ...(server ? standardFields(server) : []).map((field) => `SSL_SERVER_${field}`),
  ];
}

function daysLeft({ inputs }: Request, { validTo }: X509Certificate): string {
  return String(Math.max(0, Math.floor((Date.parse(validTo) / 1000 - inputs.nowSecond()) / DAY_SECONDS)));
}

/** `name` is in upper case. */
export function tlsVariable(request: Request, name: string): string | undefined {
  if (name === "SSL_VERSION_LIBRARY") return `OpenSSL/${process.versions.openssl}`;
  if (!request.isSecure) return undefined;
  const ofSession = SESSION.get(name);
  if (ofSession) return ofSession(request);
  const [, link] = /^SSL_CLIENT_CERT_CHAIN_(\d+)$/.exec(name) ?? [];
  if (link !== undefined) return clientCertificate(request, Number(link) + 1)?.toString();
  const [, side, field] = /^SSL_(CLIENT|SERVER)_(.+)$/.exec(name) ?? [];
  if (field === undefined) return undefined;
  const certificate = side === "CLIENT" ? clientCertificate(request, 0) : serverCertificate(request);
  if (!certificate) return undefined;
  if (field === "V_REMAIN") return daysLeft(request, certificate);
  const value = certificateField(certificate, field);
  return value && field.endsWith("_DN") && hasLegacyNames(request) ? slashedName(value) : value;
}
