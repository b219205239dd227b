/** PeerExtList: a certificate's extensions, as OpenSSL prints them. RFC 5280 §4.2. */
import type { X509Certificate } from "node:crypto";
import { fromText } from "../http/bytes.js";
import { contentOf, elementsOf, identifierOf } from "../http/der.js";

type Printer = (value: Buffer, certificate: X509Certificate) => string | undefined;

const EXTENSIONS_TAG = 0xa3;
const BOOLEAN = 0x01;
const INTEGER = 0x02;
const BMP_STRING = 0x1e;
/** UTF8String, IA5String and VisibleString. */
const PLAIN_STRINGS = [0x0c, 0x16, 0x1a];

const KEY_USAGES = [
  "Digital Signature",
  "Non Repudiation",
  "Key Encipherment",
  "Data Encipherment",
  "Key Agreement",
  "Certificate Sign",
  "CRL Sign",
  "Encipher Only",
  "Decipher Only",
];

const PURPOSES: NodeJS.Dict<string> = {
  "1.3.6.1.5.5.7.3.1": "TLS Web Server Authentication",
  "1.3.6.1.5.5.7.3.2": "TLS Web Client Authentication",
  "1.3.6.1.5.5.7.3.3": "Code Signing",
  "1.3.6.1.5.5.7.3.4": "E-mail Protection",
  "1.3.6.1.5.5.7.3.8": "Time Stamping",
  "1.3.6.1.5.5.7.3.9": "OCSP Signing",
  "1.3.6.1.4.1.311.20.2.2": "Microsoft Smartcard Login",
  "2.5.29.37.0": "Any Extended Key Usage",
};

function printString(value: Buffer): string | undefined {
  const content = contentOf(value);
  if (PLAIN_STRINGS.includes(value[0] ?? 0)) return content.toString("latin1");
  const isWide = value[0] === BMP_STRING && content.length % 2 === 0;
  return isWide ? fromText(Buffer.from(content).swap16().toString("utf16le")) : undefined;
}

function printConstraints(value: Buffer): string {
  const parts = elementsOf(contentOf(value));
  const isAuthority = parts.some(({ tag, content }) => tag === BOOLEAN && content[0] !== 0);
  const length = parts.find(({ tag }) => tag === INTEGER)?.content[0];
  return `CA:${isAuthority ? "TRUE" : "FALSE"}${length === undefined ? "" : `, pathlen:${length}`}`;
}

function printUsages(value: Buffer): string {
  const bits = contentOf(value).subarray(1);
  return KEY_USAGES.filter((_, bit) => (bits[bit >> 3] ?? 0) & (0x80 >> (bit & 7))).join(", ");
}

const printPurposes: Printer = (_, { keyUsage = [] }) => keyUsage.map((id) => PURPOSES[id] ?? id).join(", ");
const printKeyId: Printer = (value) => contentOf(value).toString("hex").toUpperCase().match(/../g)?.join(":");

const KNOWN: readonly (readonly [id: string, name: string, longName: string, print: Printer])[] = [
  ["2.16.840.1.113730.1.13", "nsComment", "Netscape Comment", printString],
  ["2.5.29.14", "subjectKeyIdentifier", "X509v3 Subject Key Identifier", printKeyId],
  ["2.5.29.15", "keyUsage", "X509v3 Key Usage", printUsages],
  ["2.5.29.17", "subjectAltName", "X509v3 Subject Alternative Name", (_, { subjectAltName }) => subjectAltName],
  ["2.5.29.19", "basicConstraints", "X509v3 Basic Constraints", printConstraints],
  ["2.5.29.37", "extendedKeyUsage", "X509v3 Extended Key Usage", printPurposes],
];

export const extensionId = (name: string): string | undefined =>
  /^\d+(\.\d+)+$/.test(name) ? name : KNOWN.find((known) => known[1] === name || known[2] === name)?.[0];

export function extensionValues(certificate: X509Certificate, name: string): string[] {
  const id = extensionId(name);
  const print = KNOWN.find((known) => known[0] === id)?.[3] ?? printString;
  const list = elementsOf(contentOf(contentOf(certificate.raw))).find(({ tag }) => tag === EXTENSIONS_TAG);
  return elementsOf(contentOf(list?.content ?? Buffer.alloc(0))).flatMap(({ content }) => {
    const value = elementsOf(content).at(-1)?.content;
    return (value && identifierOf(contentOf(content)) === id ? print(value, certificate) : undefined) ?? [];
  });
}
