import { realmOf } from "../../api/auth/realm.js";
import type { Request } from "../../api/index.js";
import { newNonce } from "./nonces.js";
import type { Settings } from "./settings.js";

export const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** RFC 7616 §3.3. `isStale` tells the client to try its password again with the new nonce. */
export function challengeOf(request: Request, settings: Settings, isStale = false): string {
  const realm = realmOf(request) ?? "";
  const domain =
    settings.domain.length > 0 && !request.isForProxy ? `, domain=${quoted(settings.domain.join(" "))}` : "";
  const nonce = newNonce(request, settings, realm);
  return `Digest realm=${quoted(realm)}, nonce="${nonce}", algorithm=MD5${domain}${isStale ? ", stale=true" : ""}, qop="auth"`;
}
