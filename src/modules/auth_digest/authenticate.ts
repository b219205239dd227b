import { createHash } from "node:crypto";
import { DIGEST_PROVIDERS, type StoredHash } from "../../api/auth/providers.js";
import { authFieldsOf, realmOf } from "../../api/auth/realm.js";
import { OK, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { challengeOf, quoted } from "./challenge.js";
import { type Credentials, isForTarget, readCredentials } from "./credentials.js";
import { ageMsOf, isSameText, newNonce, useNonce } from "./nonces.js";
import type { Settings } from "./settings.js";

/** A client is given its next nonce this long before the one in use expires. */
const RENEWAL_MS = 30_000;

const md5 = (...parts: string[]): string => createHash("md5").update(parts.join(":"), "latin1").digest("hex");

/** RFC 7616 §3.4.1. Without a method, it is the server's own proof (§3.5). */
const digestOf = (hash: string, { nonce, nc, cnonce, qop, uri }: Credentials, method: string): string =>
  md5(lowerCase(hash), nonce, nc, cnonce, qop, md5(method, uri));

/** The credentials whose nonce a client's request has used. Its redirects and subrequests are no further uses. */
const accepted = new WeakMap<Request["exchange"], string>();

async function findHash(request: Request, settings: Settings, { username, realm }: Credentials): Promise<StoredHash> {
  const { catalog } = request.exchange.engine.configuration;
  for (const provider of settings.providers ?? [catalog.extensions(DIGEST_PROVIDERS).get("file")]) {
    if (!provider) {
      request.log("error", "auth_digest", "AH01770: no provider has the users; load authn_file_module");
      return "failed";
    }
    const stored = await provider(request, username, realm);
    if (stored !== "unknownUser") return stored;
  }
  return "unknownUser";
}

function acknowledge(request: Request, settings: Settings, hash: string, credentials: Credentials): void {
  const { lifetimeSeconds } = settings;
  const { realm, nonce, cnonce, nc } = credentials;
  const isEnding = lifetimeSeconds >= 0 && ageMsOf(request, nonce) > 1000 * lifetimeSeconds - RENEWAL_MS;
  const next = isEnding ? `, nextnonce="${newNonce(request, settings, realm)}"` : "";
  request.errorHeadersOut.set(
    request.isForProxy ? "Proxy-Authentication-Info" : "Authentication-Info",
    `rspauth="${digestOf(hash, credentials, "")}"${next}, cnonce=${quoted(cnonce)}, nc=${nc}, qop=auth`,
  );
}

export async function authenticate(request: Request, settings: Settings): Promise<number> {
  const { inputs, exchange } = request;
  inputs.forbidCaching("Digest credentials hold for one request");
  const fields = authFieldsOf(request);
  const complain = (status: number, message: string): number => {
    request.log("error", "auth_digest", `${message}: ${request.uri}`);
    return status;
  };
  const ask = (isStale = false): number => {
    request.errorHeadersOut.set(fields.challenge, challengeOf(request, settings, isStale));
    return 401;
  };
  const realm = realmOf(request);
  if (realm === undefined) return complain(500, "AH01780: need AuthName");
  const header = request.headersIn.get(fields.credentials);
  if (header === undefined) return ask();
  const credentials = readCredentials(header);
  if (typeof credentials === "string") return complain(ask(), credentials);
  const { username, uri, nonce, nc, response } = credentials;
  request.user = username;
  request.authType = "Digest";
  if (!isForTarget(request, uri)) return complain(400, `AH01786: uri mismatch - <${uri}> does not match request-uri`);
  // fail2ban's filters look for the words of the next three messages.
  if (credentials.realm !== realm)
    return complain(ask(), `AH01788: realm mismatch - got \`${credentials.realm}' but expected \`${realm}'`);
  const stored = await findHash(request, settings, credentials);
  if (stored === "failed") return 500;
  if (stored === "unknownUser") return complain(ask(), `AH01790: user \`${username}' in realm \`${realm}' not found`);
  // Or whoever guessed a mark such as "*" or "!", left in place of a hash, could log in with it.
  const isHash = /^[0-9a-f]{32}$/i.test(stored.hash);
  if (!isHash || !isSameText(lowerCase(response), digestOf(stored.hash, credentials, inputs.read("method") ?? "")))
    return complain(ask(), `AH01794: user ${username}: password mismatch`);
  const use = `${settings.lifetimeSeconds} ${settings.checksCount} ${header}`;
  if (accepted.get(exchange) !== use) {
    const staleness = useNonce(request, settings, realm, nonce, Number.parseInt(nc, 16));
    if (staleness) {
      request.log("info", "auth_digest", `${staleness}, so ${username} gets a new one`);
      return ask(true);
    }
    accepted.set(exchange, use);
  }
  if (!request.main) acknowledge(request, settings, stored.hash, credentials);
  request.explain(undefined, `Digest authentication of "${username}": accepted`);
  return OK;
}
