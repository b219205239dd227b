/**
 * node:tls does not show the chain that OpenSSL has verified. It links what the peer sent by names alone, so a peer
 * could choose the issuer that SSLVerifyDepth, OCSP and the SSL_* variables go by.
 */

import { X509Certificate } from "node:crypto";
import type { SecureContextOptions } from "node:tls";
import { blocksIn } from "../http/pem.js";
import { listOf } from "./tls.js";

/** Bounds the signatures that one peer can have checked. */
const MAX_SHOWN = 16;

const authorities = new WeakMap<SecureContextOptions, X509Certificate[]>();

function authoritiesOf(context: SecureContextOptions): X509Certificate[] {
  const known =
    authorities.get(context) ??
    blocksIn(listOf(context.ca).join("\n"), "[A-Z0-9 ]*CERTIFICATE").map((pem) => new X509Certificate(pem));
  authorities.set(context, known);
  return known;
}

/** From the first that is shown up to one of the context's roots, each signed by the next. Undefined if there is no way. */
export function provenChain(shown: readonly Buffer[], context: SecureContextOptions): Buffer[] | undefined {
  const trusted = authoritiesOf(context);
  const [leaf, ...others] = shown.slice(0, MAX_SHOWN).map((der) => new X509Certificate(der));
  // As in OpenSSL, a trusted issuer goes before one that the peer has sent.
  const untried = new Set([...trusted, ...others]);
  const chainFrom = (link: X509Certificate): Buffer[] | undefined => {
    if (link.checkIssued(link) && trusted.some(({ raw }) => raw.equals(link.raw))) return [link.raw];
    for (const issuer of untried) {
      if (!link.checkIssued(issuer) || !link.verify(issuer.publicKey)) continue;
      untried.delete(issuer);
      const above = chainFrom(issuer);
      if (above) return [link.raw, ...above];
    }
    return undefined;
  };
  return leaf && chainFrom(leaf);
}
