import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BenchError } from "./errors.js";
import { LOOPBACK } from "./system/loopback.js";
import { locate, type Program } from "./system/programs.js";

export const OPENSSL: Program = { name: "openssl", debianPackage: "openssl" };

/** All that the load generators offer, and all that a server accepts if it can be told (h2o cannot). */
export const TLS_VERSION = "TLSv1.3";
export const CIPHER = "TLS_AES_128_GCM_SHA256";
export const GROUP = "X25519";

/** As ALPN names them. */
export type Protocol = "http/1.1" | "h2";

export interface Tls {
  readonly protocol: Protocol;
  readonly certificateFile: string;
  readonly keyFile: string;
}

/** wrk has no options for TLS, but OpenSSL reads the file that this environment names. */
export function tlsClientEnvironment(folder: string): Record<string, string> {
  const file = join(folder, "client.cnf");
  const sections = "openssl_conf = start\n[start]\nssl_conf = ssl\n[ssl]\nsystem_default = offer\n[offer]";
  writeFileSync(file, `${sections}\nMinProtocol = ${TLS_VERSION}\nCiphersuites = ${CIPHER}\nGroups = ${GROUP}\n`);
  return { OPENSSL_CONF: file };
}

/** Makes a self-signed ECDSA certificate in the folder, unless it has one: every server gets the same. */
export function prepareTls(folder: string, protocol: Protocol): Tls {
  const tls = { protocol, certificateFile: join(folder, "certificate.pem"), keyFile: join(folder, "key.pem") };
  if (existsSync(tls.certificateFile)) return tls;
  const args = [
    ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj /CN=localhost".split(" "),
    ...["-addext", `subjectAltName=DNS:localhost,IP:${LOOPBACK}`],
    ...["-out", tls.certificateFile, "-keyout", tls.keyFile],
  ];
  const { status, stderr } = spawnSync(locate(OPENSSL), args, { encoding: "utf8" });
  if (status !== 0) throw new BenchError(`openssl could not make a certificate:\n${stderr}`);
  return tls;
}
