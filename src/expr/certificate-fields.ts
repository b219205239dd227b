/** What the SSL_CLIENT_* and SSL_SERVER_* variables say of a certificate. */
import type { X509Certificate } from "node:crypto";
import tls, { type PeerCertificate } from "node:tls";
import { fromText, hexByte, upperCase } from "../http/bytes.js";
import { contentOf, firstElement } from "../http/der.js";

type Field = (certificate: X509Certificate) => string | undefined;
type RepeatingField = (certificate: X509Certificate) => string[];
type NameParts = NodeJS.Dict<string | string[]> | undefined;

/** mod_ssl's names for the parts of a distinguished name, and OpenSSL's. */
const NAME_PARTS = {
  C: "C",
  ST: "ST",
  SP: "ST",
  L: "L",
  O: "O",
  OU: "OU",
  CN: "CN",
  T: "title",
  I: "initials",
  G: "GN",
  S: "SN",
  D: "description",
  UID: "UID",
  Email: "emailAddress",
  SerialNumber: "serialNumber",
};

/** From Node's names for the types of key to OpenSSL's. */
const KEY_ALGORITHMS: NodeJS.Dict<string> = {
  rsa: "rsaEncryption",
  "rsa-pss": "rsassaPss",
  dsa: "dsaEncryption",
  ec: "id-ecPublicKey",
  ed25519: "ED25519",
  ed448: "ED448",
};

/** By the bytes of their object identifiers. RFC 4055, RFC 5758 and RFC 8410. */
const SIGNATURE_ALGORITHMS: NodeJS.Dict<string> = {
  "2a864886f70d010105": "sha1WithRSAEncryption",
  "2a864886f70d01010a": "rsassaPss",
  "2a864886f70d01010b": "sha256WithRSAEncryption",
  "2a864886f70d01010c": "sha384WithRSAEncryption",
  "2a864886f70d01010d": "sha512WithRSAEncryption",
  "2a864886f70d01010e": "sha224WithRSAEncryption",
  "2a8648ce3d0401": "ecdsa-with-SHA1",
  "2a8648ce3d040301": "ecdsa-with-SHA224",
  "2a8648ce3d040302": "ecdsa-with-SHA256",
  "2a8648ce3d040303": "ecdsa-with-SHA384",
  "2a8648ce3d040304": "ecdsa-with-SHA512",
  "2b6570": "ED25519",
  "2b6571": "ED448",
};

/** The tag of a certificate's version, which version 1 leaves out. RFC 5280 §4.1. */
const VERSION_TAG = 0xa0;

function version({ raw }: X509Certificate): string {
  const signed = contentOf(contentOf(raw));
  return String(signed[0] === VERSION_TAG ? (contentOf(contentOf(signed))[0] ?? 0) + 1 : 1);
}

function signatureAlgorithm({ raw }: X509Certificate): string {
  const identifier = contentOf(contentOf(firstElement(contentOf(raw)).rest));
  return SIGNATURE_ALGORITHMS[identifier.toString("hex")] ?? "UNKNOWN";
}

function keyAlgorithm(certificate: X509Certificate): string {
  return KEY_ALGORITHMS[certificate.publicKey.asymmetricKeyType ?? ""] ?? "UNKNOWN";
}

/** RFC 2253 §2. Node gives the parts already escaped, one to a line, in the opposite order. */
function distinguishedName(lines = ""): string {
  const parts = lines.split("\n").map((line) => line.split(" + ").reverse().join("+"));
  return fromText(parts.reverse().join(","));
}

/** OpenSSL's old form of a name that is written as in RFC 2253: "/C=…/CN=…". */
export function slashedName(name: string): string {
  const parts = name.match(/(?:\\.|[^,\\])+/gs) ?? [];
  const escapeByte = (byte: string): string => `\\x${upperCase(hexByte(byte))}`;
  const written = parts.map((part) => `/${part.replace(/\\([^/+0-9A-F])/g, "$1").replaceAll("/", "\\/")}`);
  return written
    .reverse()
    .join("")
    .replace(/[\x80-\xff]/g, escapeByte);
}

/** RFC 4523 §2.1. */
function exactAssertion({ serialNumber, issuer }: X509Certificate): string {
  const serial = serialNumber.replace(/[0-9A-F]+/, (digits) => BigInt(`0x${digits}`).toString());
  return `{ serialNumber ${serial}, issuer rdnSequence:"${distinguishedName(issuer)}" }`;
}

const described = new WeakMap<X509Certificate, PeerCertificate>();

function describe(certificate: X509Certificate): PeerCertificate {
  // In Node 20, toLegacyObject loads a part of node:tls. If that comes first, the module lacks this function for good.
  void tls.createSecureContext;
  return certificate.toLegacyObject();
}

function nameFields(prefix: string, side: "subject" | "issuer"): [string, RepeatingField][] {
  return Object.entries(NAME_PARTS).map(([name, key]) => [
    `${prefix}_${name}`,
    (certificate) => {
      const description = described.get(certificate) ?? describe(certificate);
      described.set(certificate, description);
      return [(description[side] as unknown as NameParts)?.[key] ?? []].flat();
    },
  ]);
}

/** Node writes a name that holds a comma as a JSON string, with the comma escaped. */
const alternativeNames =
  (kind: string): RepeatingField =>
  ({ subjectAltName = "" }) =>
    subjectAltName
      .split(", ")
      .map((name) => name.replace(/(?<=^[^:]*:)".*"$/s, (quoted) => JSON.parse(quoted)))
      .flatMap((name) => (name.startsWith(kind) ? [name.slice(kind.length)] : []));

const SINGLE = new Map<string, Field>([
  ["M_VERSION", version],
  ["M_SERIAL", ({ serialNumber }) => serialNumber],
  ["V_START", ({ validFrom }) => validFrom],
  ["V_END", ({ validTo }) => validTo],
  ["A_SIG", signatureAlgorithm],
  ["A_KEY", keyAlgorithm],
  ["S_DN", ({ subject }) => distinguishedName(subject)],
  ["I_DN", ({ issuer }) => distinguishedName(issuer)],
  ["CERT", (certificate) => certificate.toString()],
  ["CERT_RFC4523_CEA", exactAssertion],
]);

const REPEATING = new Map<string, RepeatingField>([
  ["SAN_DNS", alternativeNames("DNS:")],
  ["SAN_Email", alternativeNames("email:")],
  ["SAN_OTHER_msUPN", alternativeNames("othername:UPN:")],
  ["SAN_OTHER_dnsSRV", alternativeNames("othername:SRVName:")],
  ...nameFields("S_DN", "subject"),
  ...nameFields("I_DN", "issuer"),
]);

const REPEATING_BY_UPPER_CASE = new Map([...REPEATING].map(([name, field]) => [upperCase(name), field]));

/** The fields that SSLOptions StdEnvVars gives for this certificate, as it spells them. */
export function standardFields(certificate: X509Certificate): string[] {
  const repeating = [...REPEATING].flatMap(([name, valuesOf]) =>
    name.endsWith("_SP")
      ? []
      : valuesOf(certificate).map((_, index) => (index > 0 || name.startsWith("SAN_") ? `${name}_${index}` : name)),
  );
  return [...[...SINGLE.keys()].filter((name) => !name.startsWith("CERT")), ...repeating];
}

/** `name` is in upper case. A part of a distinguished name may end in a number, and an alternative name must. */
export function certificateField(certificate: X509Certificate, name: string): string | undefined {
  const single = SINGLE.get(name);
  if (single) return single(certificate);
  const [, field = name, index] = /^(.+)_(\d+)$/.exec(name) ?? [];
  if (index === undefined && field.startsWith("SAN_")) return undefined;
  const value = REPEATING_BY_UPPER_CASE.get(field)?.(certificate)[Number(index ?? 0)];
  return value && fromText(value);
}
