/** Thousands of certificates, each with a key of its own. Running openssl for each would take minutes. */
import { spawnSync } from "node:child_process";
import { createECDH, createPrivateKey, sign, X509Certificate } from "node:crypto";
import { BenchError } from "../errors.js";
import { locate } from "../system/programs.js";
import { OPENSSL } from "../tls.js";

const SEQUENCE = 0x30;
const BIT_STRING = 0x03;
/** The tag and length of a sequence of 256 bytes or more. */
const HEADER_BYTES = 4;
const SCALAR_BYTES = 32;
const POINT_BYTES = 65;
const ECDSA_WITH_SHA256 = Buffer.from("300a06082a8648ce3d040302", "hex");

/** All are of one length, so that one can take another's place in a certificate. */
export const hostName = (index: number): string => `site-${String(index).padStart(7, "0")}.test`;

const pem = (label: string, der: Buffer): string =>
  `-----BEGIN ${label}-----\n${der.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;

function makeModel(): string {
  const args = [
    ..."req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -sha256 -keyout -".split(" "),
    ...["-subj", "/CN=Authority", "-addext", `subjectAltName=DNS:${hostName(0)}`],
  ];
  const { status, stdout, stderr } = spawnSync(locate(OPENSSL), args, { encoding: "utf8" });
  if (status !== 0) throw new BenchError(`openssl could not make a certificate:\n${stderr}`);
  return stdout;
}

/** Gives a maker of copies of one certificate, with another name and key put in. */
export function certificateMaker(): (index: number) => { certificate: string; key: string } {
  const model = makeModel();
  const signer = createPrivateKey(model);
  const { raw } = new X509Certificate(model);
  const signed = Buffer.from(raw.subarray(HEADER_BYTES, 2 * HEADER_BYTES + raw.readUInt16BE(HEADER_BYTES + 2)));
  const key = signer.export({ type: "pkcs8", format: "der" });
  const scalarAt = key.indexOf(Buffer.from(signer.export({ format: "jwk" }).d ?? "", "base64url"));
  const [pointAt, nameAt] = [signed.indexOf(key.subarray(-POINT_BYTES)), signed.indexOf(hostName(0))];
  return (index) => {
    const pair = createECDH("prime256v1");
    const point = pair.generateKeys();
    key.write(pair.getPrivateKey("hex").padStart(2 * SCALAR_BYTES, "0"), scalarAt, "hex");
    key.set(point, key.length - POINT_BYTES);
    signed.set(point, pointAt);
    signed.write(hostName(index), nameAt);
    const signature = sign("sha256", signed, signer);
    const body = Buffer.concat([signed, ECDSA_WITH_SHA256, Buffer.of(BIT_STRING, signature.length + 1, 0), signature]);
    const whole = Buffer.concat([Buffer.of(SEQUENCE, 0x82, body.length >> 8, body.length & 0xff), body]);
    return { certificate: pem("CERTIFICATE", whole), key: pem("PRIVATE KEY", key) };
  };
}
