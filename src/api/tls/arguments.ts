/** The arguments that mod_ssl's directives take alike, for clients and for upstreams. */

import tls from "node:tls";
import type { Arguments } from "../../config/arguments.js";
import { ConfigError } from "../../config/errors.js";
import { decodeText } from "../../config/text.js";
import { lowerCase } from "../../http/bytes.js";
import type { Revocation } from "../../plan/tls-context.js";

export type { Revocation, TlsContext } from "../../plan/tls-context.js";

export const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
export type Version = (typeof VERSIONS)[number];
export const MODERN_VERSIONS: readonly Version[] = ["TLSv1.2", "TLSv1.3"];

export type Verification = "none" | "optional" | "optional_no_ca" | "require";

/** As in OpenSSL, only the names that `openssl rehash` gives count in a directory. */
export const HASHED_CERTIFICATE = /^[0-9a-f]{8}\.\d+$/;
export const HASHED_LIST = /^[0-9a-f]{8}\.r\d+$/;

/** Where Fedora and RHEL keep the list that their OpenSSL calls PROFILE=SYSTEM. */
const SYSTEM_PROFILE = "/etc/crypto-policies/back-ends/openssl.config";

export const readText = (args: Arguments, path: string): string => decodeText(args.readFile(path));

function versionsNamed(args: Arguments, name: string, isRemoved: boolean): readonly Version[] {
  if (lowerCase(name) === "all") return isRemoved ? VERSIONS : MODERN_VERSIONS;
  if (isRemoved && /^SSLv[23]$/i.test(name)) return [];
  const version = VERSIONS.find((known) => lowerCase(known) === lowerCase(name));
  return [version ?? args.fail(`"${name}" is not a supported protocol`)];
}

/** The oldest first. */
export function readVersions(args: Arguments): Version[] {
  let versions: readonly Version[] = [];
  for (const word of args.oneOrMore()) {
    const named = versionsNamed(args, word.replace(/^[+-]/, ""), word.startsWith("-"));
    if (word.startsWith("-")) versions = versions.filter((version) => !named.includes(version));
    else if (word.startsWith("+")) versions = [...versions, ...named];
    else {
      if (versions.length > 0)
        args.warn(`${args.node.name}: ${word} replaces the versions before it; is a "+" missing?`);
      versions = named;
    }
  }
  return VERSIONS.filter((version) => versions.includes(version));
}

export const usualCiphers = (isTls13: boolean): string[] =>
  tls.DEFAULT_CIPHERS.split(":").filter((name) => name.startsWith("TLS_") === isTls13);

function systemCiphers(args: Arguments): string {
  try {
    return readText(args, SYSTEM_PROFILE).trim();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return usualCiphers(false).join(":");
  }
}

export const readOlderCiphers = (args: Arguments): string =>
  args.word().replace(/^PROFILE=SYSTEM/, () => systemCiphers(args));

/** OpenSSL passes over the names that it does not know. */
export function readTls13Ciphers(args: Arguments): string {
  const names = args.word().split(":");
  const stranger = names.find((name) => !name.startsWith("TLS_"));
  const suites = names.filter((name) => name.startsWith("TLS_"));
  if (suites.length === 0) args.fail(`"${stranger}" is not a suite of TLS 1.3`);
  if (stranger) args.warn(`${args.node.name}: "${stranger}" is not a suite of TLS 1.3`);
  return suites.join(":");
}

export const readCiphers = (args: Arguments): { ciphers?: string; tls13Ciphers?: string } =>
  args.countLeft() < 2 || args.choice("SSL", "TLSv1.3") === "SSL"
    ? { ciphers: readOlderCiphers(args) }
    : { tls13Ciphers: readTls13Ciphers(args) };

export function readVerification(args: Arguments): Verification {
  const word = args.choice("none", "optional", "optional_no_ca", "require", "on", "off");
  return word === "on" ? "require" : word === "off" ? "none" : word;
}

export function readRevocationCheck(args: Arguments): Revocation | undefined {
  const scope = args.choice("chain", "leaf", "none");
  const allowsMissingList = args.accept("no_crl_for_cert_ok");
  return scope === "none" ? undefined : { scope, allowsMissingList };
}
