/** mod_ssl's SSL_* variables. Each reads only the part of the handshake that it needs. */
import { X509Certificate } from "node:crypto";
import type { TlsPolicy } from "../../config/policy.js";
import type { Request } from "../request.js";
import { certificateField, STANDARD_FIELDS } from "./certificate-fields.js";

export function tlsPolicyFor({ server, exchange: { engine } }: Request): TlsPolicy | undefined {
  return engine.policy.servers[engine.configuration.servers.indexOf(server)]?.tls;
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
  ["SSL_VERSION_LIBRARY", () => `OpenSSL/${process.versions.openssl}`],
]);

export const STANDARD_TLS_VARIABLES = [
  ...SESSION.keys(),
  ...STANDARD_FIELDS.flatMap((field) => [`SSL_CLIENT_${field}`, `SSL_SERVER_${field}`]),
];

function clientCertificate({ inputs }: Request, position: number): X509Certificate | undefined {
  const encoded = inputs.read("tls.clientChain")?.split(" ")[position];
  return encoded === undefined ? undefined : new X509Certificate(Buffer.from(encoded, "base64"));
}

/** Unknown where the server has several, as the listener does not say which the handshake used. */
function serverCertificate(request: Request): X509Certificate | undefined {
  const [only, ...others] = [tlsPolicyFor(request)?.context.cert ?? []].flat();
  return only === undefined || others.length > 0 ? undefined : new X509Certificate(only);
}

/** `name` is in upper case. */
export function tlsVariable(request: Request, name: string): string | undefined {
  if (!request.isSecure) return undefined;
  const ofSession = SESSION.get(name);
  if (ofSession) return ofSession(request);
  const [, link] = /^SSL_CLIENT_CERT_CHAIN_(\d+)$/.exec(name) ?? [];
  if (link !== undefined) return clientCertificate(request, Number(link) + 1)?.toString();
  const [, side, field] = /^SSL_(CLIENT|SERVER)_(.+)$/.exec(name) ?? [];
  if (field === undefined) return undefined;
  const certificate = side === "CLIENT" ? clientCertificate(request, 0) : serverCertificate(request);
  return certificate && certificateField(certificate, field);
}
