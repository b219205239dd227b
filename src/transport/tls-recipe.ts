/** Node's options for a secure context, put in OpenSSL's terms for native/tls-context.c. */
import { constants, createPrivateKey, hkdfSync } from "node:crypto";
import tls, { type SecureContextOptions } from "node:tls";
import type { TlsPolicy } from "../config/policy.js";
import type { TlsContext } from "../plan/tls-context.js";
import { listOf } from "./tls.js";

const VERSIONS = { TLSv1: 0x301, "TLSv1.1": 0x302, "TLSv1.2": 0x303, "TLSv1.3": 0x304 };
const VERIFY_MODES = { none: 0, optional: 1, optional_no_ca: 1, require: 3 };
const REVOCATION_FLAGS = { leaf: 0x4, chain: 0xc };
/** A name, a key for HMAC and one for AES. */
const TICKET_KEY_BYTES = 80;

const text = (value: string | Buffer | (string | Buffer)[] | undefined): Buffer =>
  Buffer.from(`${listOf(value).join("\n")}\0`);

function identitiesOf({ cert, key, passphrase }: SecureContextOptions): object[] {
  const keys = listOf<string | Buffer | tls.KeyObject>(key).map((item) =>
    typeof item === "object" && "pem" in item
      ? { key: item.pem, passphrase: item.passphrase ?? passphrase }
      : { key: item, passphrase },
  );
  return listOf(cert).map((chain, index) => ({
    chain: text(chain),
    key: text(keys[index] && createPrivateKey(keys[index]).export({ type: "pkcs8", format: "pem" })),
  }));
}

/** A client's context has no policy. */
export function recipeOf(context: TlsContext, policy?: TlsPolicy): object {
  const { ticketKeys, ecdhCurve, crl, honorCipherOrder, secureOptions = 0 } = context;
  const names = (context.ciphers ?? tls.DEFAULT_CIPHERS).split(":").filter(Boolean);
  const older = names.filter((name) => !/^!?TLS_/.test(name));
  const revocation = policy?.revocation ?? context.revocation;
  const scope = revocation?.scope ?? (listOf(crl).length > 0 ? "chain" : undefined);
  return {
    isServer: Number(policy !== undefined),
    identities: identitiesOf(context),
    authorities: text(context.ca),
    namedAuthorities: text(policy && (context.namedAuthorities?.join("\n") ?? context.ca)),
    revocationLists: text(crl),
    verifyMode: VERIFY_MODES[policy?.clientCertificate ?? "optional"],
    verifyFlags: scope ? REVOCATION_FLAGS[scope] : 0,
    allowsMissingList: Number(revocation?.allowsMissingList ?? false),
    minVersion: VERSIONS[older.length > 0 ? (context.minVersion ?? tls.DEFAULT_MIN_VERSION) : "TLSv1.3"],
    maxVersion: VERSIONS[context.maxVersion ?? tls.DEFAULT_MAX_VERSION],
    ciphers: text(older.join(":")),
    tls13Ciphers: text(names.filter((name) => name.startsWith("TLS_")).join(":")),
    groups: text(ecdhCurve === "auto" ? "" : ecdhCurve),
    signatures: text(context.sigalgs),
    clientSignatures: text(context.clientSigalgs),
    paddingBytes: context.paddingBytes ?? 0,
    // One is enough, as the connection that uses it gets another.
    ticketCount: context.ticketCount ?? 1,
    serverInfo: Buffer.from(context.serverInfo ?? "", "base64"),
    dhParameters: text(context.dhparam),
    options: secureOptions + (honorCipherOrder ? constants.SSL_OP_CIPHER_SERVER_PREFERENCE & ~secureOptions : 0),
    sessionSeconds: context.sessionTimeout ?? 0,
    sessionIdContext: Buffer.from(context.sessionIdContext ?? ""),
    ticketKeys: ticketKeys ? Buffer.from(hkdfSync("sha256", ticketKeys, "", "", TICKET_KEY_BYTES)) : Buffer.alloc(0),
  };
}
