/** OCSP's messages (RFC 6960). Its library is slow to load, so import this only when there is something to ask. */
import { constants, createHash, type KeyObject, verify, X509Certificate } from "node:crypto";
import {
  BasicOCSPResponse,
  CertID,
  id_kp_OCSPSigning,
  id_pkix_ocsp_basic,
  id_pkix_ocsp_nonce,
  OCSPRequest,
  OCSPResponse,
  OCSPResponseStatus,
  Request,
  TBSRequest,
} from "@peculiar/asn1-ocsp";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import { AlgorithmIdentifier, Certificate, Extension } from "@peculiar/asn1-x509";

const SHA1 = "1.3.14.3.2.26";
const ID_DIGESTS = new Map([
  [SHA1, "sha1"],
  ["2.16.840.1.101.3.4.2.1", "sha256"],
]);
const RSA_PSS = "1.2.840.113549.1.1.10";
/** What a signature algorithm may have hashed with: RSA, ECDSA, then Ed25519 and Ed448, which name no digest. */
const SIGNATURE_DIGESTS = new Map<string, readonly (string | null)[]>([
  ["1.2.840.113549.1.1.5", ["sha1"]],
  ["1.2.840.113549.1.1.11", ["sha256"]],
  ["1.2.840.113549.1.1.12", ["sha384"]],
  ["1.2.840.113549.1.1.13", ["sha512"]],
  [RSA_PSS, ["sha256", "sha384", "sha512"]],
  ["1.2.840.10045.4.1", ["sha1"]],
  ["1.2.840.10045.4.3.2", ["sha256"]],
  ["1.2.840.10045.4.3.3", ["sha384"]],
  ["1.2.840.10045.4.3.4", ["sha512"]],
  ["1.3.101.112", [null]],
  ["1.3.101.113", [null]],
]);

/** What the issuer has signed about a certificate. */
export interface Statement {
  readonly status: "good" | "revoked" | "unknown";
  readonly thisUpdateMs: number;
  readonly nextUpdateMs: number | undefined;
}

/** What a client's certificate is asked about with, beyond what a staple is. */
export interface Demands {
  /** §4.4.1. */
  readonly nonce?: Uint8Array;
  /** Trusted like the issuer. */
  readonly signers?: readonly X509Certificate[];
  readonly trustsAnySigner?: boolean;
}

const fieldsOf = ({ raw }: X509Certificate) => AsnConvert.parse(raw, Certificate).tbsCertificate;
const encode = (value: unknown): Buffer => Buffer.from(AsnConvert.serialize(value));

/** §4.1.1. */
function idOf(certificate: X509Certificate, issuer: X509Certificate, algorithm: string): CertID {
  const hash = (bytes: Buffer): OctetString =>
    new OctetString(
      createHash(ID_DIGESTS.get(algorithm) ?? "sha1")
        .update(bytes)
        .digest(),
    );
  const fields = fieldsOf(certificate);
  return new CertID({
    hashAlgorithm: new AlgorithmIdentifier({ algorithm, parameters: null }),
    issuerNameHash: hash(encode(fields.issuer)),
    issuerKeyHash: hash(Buffer.from(fieldsOf(issuer).subjectPublicKeyInfo.subjectPublicKey)),
    serialNumber: fields.serialNumber,
  });
}

const idText = ({ issuerNameHash, issuerKeyHash, serialNumber }: CertID): string =>
  [issuerNameHash.buffer, issuerKeyHash.buffer, serialNumber].map((part) => Buffer.from(part).toString("hex")).join();

const encodeNonce = (nonce: Uint8Array): Buffer => encode(new OctetString(nonce));

/** With SHA-1, which is all that some responders know (RFC 5019 §2.1). */
export function requestFor(certificate: X509Certificate, issuer: X509Certificate, { nonce }: Demands = {}): Buffer {
  const requestList = [new Request({ reqCert: idOf(certificate, issuer, SHA1) })];
  const requestExtensions = nonce && [
    new Extension({ extnID: id_pkix_ocsp_nonce, extnValue: new OctetString(encodeNonce(nonce)) }),
  ];
  return encode(new OCSPRequest({ tbsRequest: new TBSRequest({ requestList, requestExtensions }) }));
}

function isSignedBy({ signatureAlgorithm, signature, tbsResponseDataRaw }: BasicOCSPResponse, key: KeyObject): boolean {
  const { algorithm } = signatureAlgorithm;
  const padding = algorithm === RSA_PSS ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  return (SIGNATURE_DIGESTS.get(algorithm) ?? []).some((digest) => {
    try {
      return verify(digest, Buffer.from(tbsResponseDataRaw as ArrayBuffer), { key, padding }, Buffer.from(signature));
    } catch {
      // The key is of another type than the signature.
      return false;
    }
  });
}

/** §4.2.2.2. */
const isDelegate = (signer: X509Certificate, issuer: X509Certificate, nowMs: number): boolean =>
  signer.checkIssued(issuer) &&
  signer.verify(issuer.publicKey) &&
  signer.keyUsage?.includes(id_kp_OCSPSigning) &&
  Date.parse(signer.validFrom) <= nowMs &&
  nowMs <= Date.parse(signer.validTo);

function parse<Message>(der: Uint8Array | ArrayBuffer, type: new () => Message): Message {
  try {
    return AsnConvert.parse(der, type);
  } catch {
    throw new Error("its answer is not an OCSP response");
  }
}

/** Returns the issuer's statement, or the name of the responder's error. Throws if it is neither. */
export function readResponse(
  der: Uint8Array,
  certificate: X509Certificate,
  issuer: X509Certificate,
  nowMs: number,
  { nonce, signers = [], trustsAnySigner }: Demands = {},
): Statement | string {
  const { responseStatus, responseBytes } = parse(der, OCSPResponse);
  if (responseStatus !== OCSPResponseStatus.successful)
    return OCSPResponseStatus[responseStatus] ?? `${responseStatus}`;
  if (responseBytes?.responseType !== id_pkix_ocsp_basic) throw new Error("its response is of an unknown type");
  const basic = parse(responseBytes.response.buffer, BasicOCSPResponse);
  const delegates = (basic.certs ?? [])
    .map((signer) => new X509Certificate(encode(signer)))
    .filter((signer) => isDelegate(signer, issuer, nowMs));
  if (!trustsAnySigner && ![issuer, ...signers, ...delegates].some(({ publicKey }) => isSignedBy(basic, publicKey)))
    throw new Error("its response is not signed by the issuer or a delegate of the issuer");
  const echo = basic.tbsResponseData.responseExtensions?.find(({ extnID }) => extnID === id_pkix_ocsp_nonce);
  if (nonce && !encodeNonce(nonce).equals(Buffer.from(echo?.extnValue.buffer ?? new ArrayBuffer(0))))
    throw new Error("its response does not repeat the nonce; see SSLOCSPUseRequestNonce");
  const single = basic.tbsResponseData.responses.find(
    ({ certID }) => idText(certID) === idText(idOf(certificate, issuer, certID.hashAlgorithm.algorithm)),
  );
  if (!single) throw new Error("its response is about another certificate");
  const { certStatus, thisUpdate, nextUpdate } = single;
  return {
    status: certStatus.revoked ? "revoked" : certStatus.good === undefined ? "unknown" : "good",
    thisUpdateMs: thisUpdate.getTime(),
    nextUpdateMs: nextUpdate?.getTime(),
  };
}
