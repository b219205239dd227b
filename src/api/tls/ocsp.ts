/** Asks OCSP responders about a client's chain. */
import { randomBytes, X509Certificate } from "node:crypto";
import { responderOf } from "../../http/ocsp-url.js";
import type { Request } from "../../request/request.js";
import { MAX_TIMER_MS } from "../../system/timers.js";

export interface OcspRules {
  /** Undefined if nothing is asked. */
  readonly scope: "chain" | "leaf" | undefined;
  readonly allowsMissingUrl: boolean;
  readonly defaultUrl: string | undefined;
  readonly overridesUrl: boolean;
  readonly proxyUrl: string | undefined;
  readonly timeoutMs: number;
  readonly timeSkewMs: number;
  readonly maxAgeMs: number;
  readonly usesNonce: boolean;
  readonly trustsAnySigner: boolean;
  /** As PEM text. */
  readonly signers: readonly string[];
}

const DEFAULTS: OcspRules = {
  scope: undefined,
  allowsMissingUrl: false,
  defaultUrl: undefined,
  overridesUrl: false,
  proxyUrl: undefined,
  timeoutMs: 10_000,
  timeSkewMs: 300_000,
  maxAgeMs: Number.POSITIVE_INFINITY,
  usesNonce: true,
  trustsAnySigner: false,
  signers: [],
};

const NONCE_BYTES = 16;
/** httpd asks once in each handshake. A later connection can have the same port, so an answer does not last. */
const REMEMBERED_MS = 60_000;
const MAX_REMEMBERED = 1024;

/** Throws unless the responder vouches for the certificate. */
async function confirm(certificate: X509Certificate, issuer: X509Certificate, rules: OcspRules): Promise<void> {
  const url = (rules.overridesUrl ? undefined : responderOf(certificate)) ?? rules.defaultUrl;
  if (url === undefined && rules.allowsMissingUrl) return;
  if (url === undefined) throw new Error("no responder is named, and there is no SSLOCSPDefaultResponder");
  const [{ readResponse, requestFor }, { askResponder }] = await Promise.all([
    import("../../gateway/ocsp/messages.js"),
    import("../../gateway/ocsp/responder.js"),
  ]);
  const demands = {
    nonce: rules.usesNonce ? randomBytes(NONCE_BYTES) : undefined,
    signers: rules.signers.map((pem) => new X509Certificate(pem)),
    trustsAnySigner: rules.trustsAnySigner,
  };
  const der = await askResponder(url, requestFor(certificate, issuer, demands), {
    timeoutMs: Math.min(rules.timeoutMs, MAX_TIMER_MS),
    timeoutName: "SSLOCSPResponderTimeout",
    proxyUrl: rules.proxyUrl,
  });
  const nowMs = Date.now();
  const statement = readResponse(der, certificate, issuer, nowMs, demands);
  if (typeof statement === "string") throw new Error(`it answered with the error ${statement}`);
  const { status, thisUpdateMs, nextUpdateMs = Number.POSITIVE_INFINITY } = statement;
  if (status !== "good") throw new Error(`its status is ${status}`);
  if (thisUpdateMs > nowMs + rules.timeSkewMs) throw new Error("its response is dated in the future");
  if (nextUpdateMs < nowMs - rules.timeSkewMs || thisUpdateMs < nowMs - rules.maxAgeMs)
    throw new Error("its response is out of date");
}

/** A verified chain ends in an authority that signs itself, of which nobody is asked. */
async function faultOf(encoded: string, rules: OcspRules): Promise<string | undefined> {
  const chain = encoded.split(" ").map((link) => new X509Certificate(Buffer.from(link, "base64")));
  try {
    for (const [position, issuer] of chain.slice(1, rules.scope === "leaf" ? 2 : undefined).entries())
      await confirm(chain[position] as X509Certificate, issuer, rules);
    return undefined;
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    return `OCSP does not vouch for the client's certificate: ${message || code}`;
  }
}

const asked = new Map<string, { readonly untilMs: number; readonly fault: Promise<string | undefined> }>();

/** Why the verified client of this request's connection must be refused, if it must. */
export function ocspFault({ inputs, server }: Request, rules: Partial<OcspRules>): Promise<string | undefined> {
  const nowMs = inputs.nowMs();
  const chain = inputs.read("tls.clientChain") ?? "";
  const key = [inputs.read("connectionAddress"), inputs.read("clientPort"), server.index, chain].join();
  const earlier = asked.get(key);
  if (earlier && nowMs < earlier.untilMs) return earlier.fault;
  if (asked.size >= MAX_REMEMBERED) asked.clear();
  const fault = faultOf(chain, { ...DEFAULTS, ...rules });
  asked.set(key, { untilMs: nowMs + REMEMBERED_MS, fault });
  return fault;
}
