import { sign, X509Certificate } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import ocsp from "@peculiar/asn1-ocsp";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import { AlgorithmIdentifier, Certificate } from "@peculiar/asn1-x509";

const ECDSA_WITH_SHA256 = "1.2.840.10045.4.3.2";
const encode = (value) => Buffer.from(AsnConvert.serialize(value));

/** An OCSP response that an EC `signer` has signed. Its times are in seconds from now. */
export function ocspResponse(certID, signer, { status = "good", from = -60, to = 3600, extensions } = {}) {
  const at = (seconds) => new Date(1000 * (Math.floor(Date.now() / 1000) + seconds));
  const own = AsnConvert.parse(new X509Certificate(signer.cert).raw, Certificate);
  const detail = status === "revoked" ? new ocsp.RevokedInfo({ revocationTime: at(from) }) : null;
  const certStatus = new ocsp.CertStatus({ [status]: detail });
  const tbsResponseData = new ocsp.ResponseData({
    responderID: new ocsp.ResponderID({ byName: own.tbsCertificate.subject }),
    producedAt: at(0),
    responses: [new ocsp.SingleResponse({ certID, certStatus, thisUpdate: at(from), nextUpdate: at(to) })],
    responseExtensions: extensions,
  });
  const basic = new ocsp.BasicOCSPResponse({
    tbsResponseData,
    signatureAlgorithm: new AlgorithmIdentifier({ algorithm: ECDSA_WITH_SHA256 }),
    signature: Uint8Array.from(sign("sha256", encode(tbsResponseData), signer.key)).buffer,
    certs: [own],
  });
  const response = new OctetString(encode(basic));
  const responseBytes = new ocsp.ResponseBytes({ responseType: ocsp.id_pkix_ocsp_basic, response });
  return encode(new ocsp.OCSPResponse({ responseBytes }));
}

/** `answers[name]` answers at `${url}/${name}`. It gets the certificate's id, the response and the query's extensions, and returns bytes, or nothing to stall. */
export async function startResponder(answers) {
  const sent = {};
  const server = http.createServer(async (request, response) => {
    const name = request.url.split("/").at(-1);
    const { tbsRequest } = AsnConvert.parse(Buffer.concat(await request.toArray()), ocsp.OCSPRequest);
    sent[name] = answers[name](tbsRequest.requestList[0].reqCert, response, tbsRequest.requestExtensions);
    if (sent[name]) response.end(sent[name]);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, sent, close };
}
