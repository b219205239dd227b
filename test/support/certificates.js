import { KeyObject, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import x509 from "@peculiar/x509";

x509.cryptoProvider.set(webcrypto);

const DAY_MS = 86_400_000;
const ALGORITHMS = {
  ec: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  rsa: { name: "RSASSA-PKCS1-v1_5", modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]), hash: "SHA-256" },
};
let serial = 0x1000;

/** Resolves to `cert` and `key` as PEM text. The result can be another's `issuer`; without one it signs itself. */
export async function certificate(subject, options = {}) {
  const { names = [], type = "ec", issuer, isAuthority = false, days = 30, responderUrl, signsOcsp } = options;
  const { extensions = {} } = options;
  const algorithm = ALGORITHMS[type];
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
  const signer = { issuer: subject, signingKey: privateKey, signingAlgorithm: algorithm };
  const alternatives = names.map((value) => ({ type: isIP(value) ? "ip" : "dns", value }));
  const serialNumber = (serial++).toString(16);
  const made = await x509.X509CertificateGenerator.create({
    ...(issuer?.signer ?? signer),
    subject,
    publicKey,
    serialNumber,
    notBefore: new Date(Date.now() - 10 * DAY_MS),
    notAfter: new Date(Date.now() + days * DAY_MS),
    extensions: [
      new x509.BasicConstraintsExtension(isAuthority),
      ...(responderUrl ? [new x509.AuthorityInfoAccessExtension({ ocsp: responderUrl })] : []),
      ...(signsOcsp ? [new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.ocspSigning])] : []),
      ...Object.entries(extensions).map(([id, der]) => new x509.Extension(id, false, der)),
      ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(alternatives)] : []),
    ],
  });
  const key = KeyObject.from(privateKey).export({ type: "pkcs8", format: "pem" });
  return { cert: `${made.toString("pem")}\n`, key, signer, serialNumber };
}

/** Signs itself, so a client can take `cert` as its `ca`. */
export async function localhostCertificate() {
  const { cert, key } = await certificate("CN=localhost", { names: ["localhost", "127.0.0.1"] });
  return { cert, key };
}

export async function revocationList(authority, revoked) {
  const list = await x509.X509CrlGenerator.create({
    ...authority.signer,
    thisUpdate: new Date(Date.now() - DAY_MS),
    nextUpdate: new Date(Date.now() + DAY_MS),
    entries: revoked.map(({ serialNumber }) => ({ serialNumber })),
  });
  return `${x509.PemConverter.encode(list.rawData, "X509 CRL")}\n`;
}
