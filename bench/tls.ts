import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { BenchError } from "./errors.js";
import { LOOPBACK } from "./system/loopback.js";
import { locate, type Program } from "./system/programs.js";

export const OPENSSL: Program = { name: "openssl", debianPackage: "openssl" };

/** The only version and cipher that the servers offer, so that no client can choose a cheaper one. */
export const TLS_VERSION = "TLSv1.3";
export const CIPHER = "TLS_AES_128_GCM_SHA256";

/** As ALPN names them. */
export type Protocol = "http/1.1" | "h2";

export interface Tls {
  readonly protocol: Protocol;
  readonly certificateFile: string;
  readonly keyFile: string;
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
