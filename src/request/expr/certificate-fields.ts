/** What the SSL_CLIENT_* and SSL_SERVER_* variables say of a certificate. */
import type { X509Certificate } from "node:crypto";
import { fromText, upperCase } from "../../http/bytes.js";

/** `index` chooses among the values of a field that can repeat. */
type Field = (certificate: X509Certificate, index: number) => string | undefined;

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
};

const textOf = (value: string | undefined): string | undefined => value && fromText(value);

/** RFC 2253 §2. Node gives the parts already escaped, one to a line, in the opposite order. */
const distinguishedName = (lines = ""): string =>
  fromText(lines.split("\n").reverse().join(",").replaceAll(" + ", "+"));

function nameFields(prefix: string, side: "subject" | "issuer"): [string, Field][] {
  const valuesOf = (certificate: X509Certificate, key: string): string[] =>
    [(certificate.toLegacyObject()[side] as unknown as NodeJS.Dict<string | string[]> | undefined)?.[key] ?? []].flat();
  const parts = Object.entries(NAME_PARTS).map(([name, key]): [string, Field] => [
    `${prefix}_${name}`,
    (certificate, index) => textOf(valuesOf(certificate, key)[index]),
  ]);
  return [[prefix, (certificate) => distinguishedName(certificate[side])], ...parts];
}

/** Node writes a name that holds a comma as a JSON string, with the comma escaped. */
function alternativeNames({ subjectAltName = "" }: X509Certificate, kind: string): string[] {
  const values = subjectAltName.split(", ").flatMap((name) => (name.startsWith(kind) ? [name.slice(kind.length)] : []));
  return values.map((value) => (value.startsWith('"') ? JSON.parse(value) : value));
}

const FIELDS = new Map<string, Field>([
  ["M_SERIAL", ({ serialNumber }) => serialNumber],
  ["V_START", ({ validFrom }) => validFrom],
  ["V_END", ({ validTo }) => validTo],
  ["CERT", (certificate) => certificate.toString()],
  ["SAN_DNS", (certificate, index) => textOf(alternativeNames(certificate, "DNS:")[index])],
  ["SAN_Email", (certificate, index) => textOf(alternativeNames(certificate, "email:")[index])],
  ...nameFields("S_DN", "subject"),
  ...nameFields("I_DN", "issuer"),
]);

const BY_UPPER_CASE = new Map([...FIELDS].map(([name, field]) => [upperCase(name), field]));

/** As SSLOptions StdEnvVars spells them. */
export const STANDARD_FIELDS = [...FIELDS.keys()]
  .filter((name) => name !== "CERT" && !name.endsWith("_SP"))
  .map((name) => (name.startsWith("SAN_") ? `${name}_0` : name));

/** `name` is in upper case, and may end in a number. */
export function certificateField(certificate: X509Certificate, name: string): string | undefined {
  const [, field = name, index = "0"] = /^((?:[SI]_DN|SAN)_[A-Z]+)_(\d+)$/.exec(name) ?? [];
  return BY_UPPER_CASE.get(field)?.(certificate, Number(index));
}
