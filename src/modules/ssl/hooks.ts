import { basicCredentials } from "../../api/auth/realm.js";
import {
  type Classifier,
  DECLINED,
  findVariable,
  type MaybePromise,
  type Request,
  standardTlsNames,
  tlsPolicyFor,
  tlsVariable,
  type Verdict,
} from "../../api/index.js";
import { ocspFault } from "../../api/tls/ocsp.js";
import { slashedName } from "../../api/tls/variables.js";
import { upperCase } from "../../http/bytes.js";
import { listsCipher } from "./ciphers.js";
import { isCompatible } from "./policy.js";
import type { Settings } from "./settings.js";

/** What httpd's FakeBasicAuth gives every user. */
const FAKE_PASSWORD = "password";

const IS_PRESENT: Classifier = { id: "is present", apply: (value) => String(value !== undefined) };
const ISSUER_COUNT: Classifier = { id: "issuer count", apply: (chain = "") => String(chain.split(" ").length - 1) };

function refuse(request: Request, status: number, cause: string, details?: string): number {
  request.log(status === 400 ? "info" : "error", "ssl", cause);
  request.explain(undefined, cause);
  if (details) request.notes.set("error-details", details);
  return status;
}

/** A request must not reach a server through a handshake that the server would not have made. */
export function checkConnection(request: Request, settings: Settings): MaybePromise<Verdict> {
  if (!request.exchange.engine.hasTls) return DECLINED;
  const { inputs } = request;
  const policy = tlsPolicyFor(request);
  const state = inputs.read("tls.state");
  if (state !== "on") {
    if (!policy && state === undefined) return DECLINED;
    const details = "This is plain HTTP, sent to a port that expects TLS. Use an https:// URL.";
    return refuse(request, 400, "plain HTTP was sent to a server with SSLEngine On", details);
  }
  if (settings.requiresServerName && inputs.classify("tls.serverName", IS_PRESENT) === "false")
    return refuse(request, 403, "AH02033: the handshake named no server, which SSLStrictSNIVHostCheck demands");
  if (!isCompatible(inputs.read("tls.settings") ?? "", policy?.id ?? "", settings)) {
    const cause = `AH02032: the handshake was made with other TLS settings than those of ${request.server.name}`;
    return refuse(request, 421, cause, "This host needs a connection of its own.");
  }
  if (settings.hostPolicy === "insecure" && policy?.clientCertificate === "require" && !hasVerifiedClient(request))
    return deny(request, "the client has shown no verified certificate");
  if (!settings.ocsp.scope || !hasVerifiedClient(request)) return DECLINED;
  return ocspFault(request, settings.ocsp).then((fault) => (fault ? deny(request, fault) : DECLINED));
}

export const hasVerifiedClient = (request: Request): boolean =>
  request.isSecure && request.inputs.read("tls.verify") === "SUCCESS";

const NOT_ASKED = "the client has not been asked for a certificate, which only HTTP/1 can do, before any handler runs";

/** Why the client's certificate does not do for this directory. As in httpd, plain HTTP is left to SSLRequireSSL. */
function certificateFault(request: Request, settings: Settings): string | undefined {
  const { verification, directoryVerification: wanted = "none", directoryDepth, bufferBytes } = settings;
  if ((wanted === "none" && directoryDepth === undefined) || !request.isSecure) return undefined;
  const { inputs } = request;
  const depth = directoryDepth ?? settings.verifyDepth;
  const asksLate = wanted !== "none" && verification === "none";
  if (asksLate) {
    const outcome = inputs.read("tls.postHandshake");
    if (outcome === undefined) request.exchange.demandCertificate(request, { mode: wanted, depth, bufferBytes });
    if (outcome !== "answered") return outcome ?? NOT_ASKED;
  }
  const verdict = inputs.read("tls.verify");
  if (wanted === "require" ? verdict !== "SUCCESS" : wanted === "optional" && verdict?.startsWith("FAILED"))
    return "the client has shown no verified certificate";
  // Another directory, with another depth, may have been the one to ask.
  if ((asksLate || directoryDepth !== undefined) && Number(inputs.classify("tls.clientChain", ISSUER_COUNT)) > depth)
    return "the client's chain is longer than SSLVerifyDepth";
  return undefined;
}

const deny = (request: Request, cause: string): number =>
  refuse(request, 403, `AH02219: access to ${request.filename ?? request.uri} failed: ${cause}`);

const claimedName = (request: Request, variable: string): string | undefined =>
  findVariable(variable)?.read(request) || undefined;

/** TLS 1.3 cannot shake hands again, so httpd holds no such connection to a directory's ciphers. */
async function cipherFault({ inputs }: Request, { directoryCiphers }: Settings): Promise<string | undefined> {
  if (directoryCiphers === undefined || inputs.read("tls.protocol") === "TLSv1.3") return undefined;
  const cipher = inputs.read("tls.cipher") ?? "";
  return (await listsCipher(directoryCiphers, cipher)) ? undefined : `SSLCipherSuite does not allow ${cipher} here`;
}

async function requirementFault(request: Request, { requirements }: Settings): Promise<string | undefined> {
  for (const { text, holds } of requirements) if (!(await holds(request))) return `SSLRequire ${text} is not met`;
  return undefined;
}

const hasConditions = (request: Request, { directoryCiphers, requirements }: Settings): boolean =>
  (directoryCiphers !== undefined || requirements.length > 0) && request.isSecure;

async function checkConditions(request: Request, settings: Settings): Promise<Verdict> {
  const fault = (await cipherFault(request, settings)) ?? (await requirementFault(request, settings));
  return fault ? deny(request, fault) : DECLINED;
}

export function checkAccess(request: Request, settings: Settings): MaybePromise<Verdict> {
  const { requiresTls, userVariable, FakeBasicAuth } = settings;
  const fault = requiresTls && !request.isSecure ? "TLS is required" : certificateFault(request, settings);
  if (fault === NOT_ASKED) {
    request.log("info", "ssl", fault);
    request.explain(undefined, "the client is asked for its certificate, and the request begins again");
    return 403;
  }
  if (fault) return deny(request, fault);
  if (userVariable && !FakeBasicAuth && request.isSecure)
    request.user = claimedName(request, userVariable) ?? request.user;
  return hasConditions(request, settings) ? checkConditions(request, settings) : DECLINED;
}

/** Password files name the holders of certificates in OpenSSL's old form. */
function holderName(request: Request): string {
  const name = tlsVariable(request, "SSL_CLIENT_S_DN") ?? "";
  return name.startsWith("/") ? name : slashedName(name);
}

export function authenticate(request: Request, { FakeBasicAuth, userVariable }: Settings): Verdict {
  if (!request.isSecure && !FakeBasicAuth) return DECLINED;
  // The client's own header, since an earlier pass may have replaced it.
  const [, encoded = ""] = /^Basic[ \t]+(.*)$/is.exec(request.inputs.read(":authorization") ?? "") ?? [];
  const sent = Buffer.from(encoded, "base64").toString("latin1");
  const [name = "", password] = sent.split(/[:\0]/);
  if (password === FAKE_PASSWORD && (name.startsWith("/") || (FakeBasicAuth && userVariable)))
    return deny(request, "the client sent the credentials that FakeBasicAuth keeps for certificates");
  if (!FakeBasicAuth || !hasVerifiedClient(request)) return DECLINED;
  const user = userVariable ? claimedName(request, userVariable) : holderName(request);
  // A colon would end the name early, and let the certificate choose the password.
  if (!user || user.includes(":")) return DECLINED;
  request.headersIn.set("Authorization", basicCredentials(user, FAKE_PASSWORD));
  return DECLINED;
}

function exportVariables(request: Request, { StdEnvVars, ExportCertData, verifyDepth }: Settings): void {
  const names = StdEnvVars ? standardTlsNames(request) : ["SSL_TLS_SNI"];
  if (ExportCertData) {
    names.push("SSL_SERVER_CERT", "SSL_CLIENT_CERT");
    // OpenSSL follows no chain further than this.
    for (let link = 0; link < Math.min(verifyDepth, 100); link++) names.push(`SSL_CLIENT_CERT_CHAIN_${link}`);
  }
  request.env.set("HTTPS", "on");
  for (const name of names) request.env.set(name, () => tlsVariable(request, upperCase(name)));
}

async function recheckConditions(request: Request, settings: Settings): Promise<Verdict> {
  if (await cipherFault(request, settings)) return 403;
  return settings.StrictRequire && (await requirementFault(request, settings)) ? 403 : DECLINED;
}

/** Checks again what "Satisfy Any" must not overrule. */
export function finishRequest(request: Request, settings: Settings): MaybePromise<Verdict> {
  if (!request.isSecure) return settings.requiresTls && settings.StrictRequire ? 403 : DECLINED;
  if (certificateFault(request, settings)) return 403;
  exportVariables(request, settings);
  return hasConditions(request, settings) ? recheckConditions(request, settings) : DECLINED;
}
