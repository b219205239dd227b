/** ACME Renewal Information, RFC 9773. */
import * as x509 from "@peculiar/x509";
import type { Route } from "../tasks.js";
import { fetchJson, reach } from "./route.js";

/** §4.1. The serial number is as DER has it, with a zero before a high first bit. */
function identifierOf(pem: string): string | undefined {
  const certificate = new x509.X509Certificate(pem);
  const keyId = certificate.getExtension(x509.AuthorityKeyIdentifierExtension)?.keyId;
  const serial = certificate.serialNumber.replace(/^(?=[89a-f])/i, "00");
  return keyId && [keyId, serial].map((hex) => Buffer.from(hex, "hex").toString("base64url")).join(".");
}

export async function askAdvice(route: Route, certificate: string): Promise<number | undefined> {
  const [{ renewalInfo }, identifier] = [await reach(route), identifierOf(certificate)];
  if (!renewalInfo || !identifier) return undefined;
  type Info = { readonly suggestedWindow: { readonly start: string; readonly end: string } };
  const { suggestedWindow } = await fetchJson<Info>(`${renewalInfo.replace(/\/$/, "")}/${identifier}`);
  const [startMs, endMs] = [Date.parse(suggestedWindow.start), Date.parse(suggestedWindow.end)];
  // §4.2: a time by chance spreads the clients over the window.
  return endMs > startMs ? startMs + Math.random() * (endMs - startMs) : undefined;
}
