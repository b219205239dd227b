import { KeyObject, webcrypto } from "node:crypto";
import * as x509 from "@peculiar/x509";
import type { KeyPair, KeyType } from "../../../../config/managed-domains.js";
import type { Order } from "../tasks.js";

const DAY_MS = 86_400_000;
const MAX_COMMON_NAME = 64;
/** RFC 7633: the TLS feature "status_request". */
const MUST_STAPLE = new x509.Extension("1.3.6.1.5.5.7.1.24", false, Buffer.from("3003020105", "hex"));

async function newKey(type: KeyType) {
  const algorithm = type.startsWith("rsa")
    ? { name: "RSASSA-PKCS1-v1_5", modulusLength: Number(type.slice(3)), publicExponent: Uint8Array.of(1, 0, 1) }
    : { name: "ECDSA", namedCurve: type };
  const signingAlgorithm = { ...algorithm, hash: type === "P-384" ? "SHA-384" : "SHA-256" };
  const keys = (await webcrypto.subtle.generateKey(signingAlgorithm, true, ["sign"])) as webcrypto.CryptoKeyPair;
  const key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  return { keys, signingAlgorithm, key };
}

/** A new key, and the request for its certificate. */
export async function makeRequest({ names, keyType, mustStaple }: Order): Promise<{ key: string; request: string }> {
  const { key, ...signer } = await newKey(keyType);
  const commonName = names.find(({ length }) => length <= MAX_COMMON_NAME);
  const alternatives = new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: "dns", value })));
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    ...signer,
    name: commonName === undefined ? undefined : [{ CN: [commonName] }],
    extensions: mustStaple ? [alternatives, MUST_STAPLE] : [alternatives],
  });
  return { key, request: request.toString("pem") };
}

/** What a host shows until it has a certificate. No client trusts it. */
export async function makePlaceholder(): Promise<KeyPair> {
  const { key, ...signer } = await newKey("P-256");
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    ...signer,
    name: "CN=Pinion has no certificate for this host yet",
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + 365 * DAY_MS),
  });
  return { key, cert: certificate.toString("pem") };
}
