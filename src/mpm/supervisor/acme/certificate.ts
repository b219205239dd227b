import { createPrivateKey, X509Certificate } from "node:crypto";
import type { KeyPair, KeyType } from "../../../config/managed-domains.js";
import { blocksIn } from "../../../http/pem.js";

const CURVES: Readonly<Record<string, KeyType>> = { prime256v1: "P-256", secp384r1: "P-384" };

export interface Certificate extends KeyPair {
  readonly leaf: X509Certificate;
  /** As PEM text. */
  readonly issuer: string | undefined;
  readonly names: readonly string[];
  readonly keyType: string;
  readonly fromMs: number;
  readonly untilMs: number;
}

/** Throws unless the texts hold a certificate and its key. */
export function certificateOf(certificateText: string, keyText: string): Certificate {
  const chain = blocksIn(certificateText, "CERTIFICATE");
  const cert = chain.join("");
  const [leaf, key] = [new X509Certificate(cert), createPrivateKey(keyText)];
  if (!leaf.checkPrivateKey(key)) throw new Error("the key does not match the certificate");
  const { modulusLength, namedCurve = "" } = key.asymmetricKeyDetails ?? {};
  return {
    cert,
    key: key.export({ type: "pkcs8", format: "pem" }).toString(),
    leaf,
    issuer: chain[1],
    names: leaf.subjectAltName?.toLowerCase().match(/(?<=\bdns:)[^,]+/g) ?? [],
    keyType: modulusLength ? `rsa${modulusLength}` : (CURVES[namedCurve] ?? key.asymmetricKeyType ?? ""),
    fromMs: Date.parse(leaf.validFrom),
    untilMs: Date.parse(leaf.validTo),
  };
}
