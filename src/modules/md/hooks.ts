import { DECLINED, DONE, type Request, serverName, type Verdict } from "../../api/index.js";
import { challengeFile, isToken, type ManagedDomain, type ManagedPolicy } from "../../api/managed-domains.js";
import { withQuery } from "../../http/uri.js";

/** Half a year, as in httpd. */
const STRICT_TRANSPORT = "max-age=15768000";

export const managedOf = (request: Request): ManagedPolicy | undefined => request.exchange.engine.policy.managed;

export function domainOf(request: Request): ManagedDomain | undefined {
  const { managed, servers } = request.exchange.engine.policy;
  return managed?.domains.get(servers[request.server.index]?.managedDomain ?? "");
}

/** Ahead of every rule of the site's. A token that is not in the store may be another ACME client's. */
export function answerChallenge(request: Request, managed: ManagedPolicy): Verdict {
  const token = request.pathText.after("/.well-known/acme-challenge/")?.toString();
  if (token === undefined || !isToken(token)) return DECLINED;
  const content = request.files.read(challengeFile(managed, token));
  if (content === "EACCES") request.log("error", "md", `User cannot enter MDStoreDir, ${managed.storeDirectory}`);
  if (typeof content === "string") return DECLINED;
  request.send(content, "text/plain");
  return DONE;
}

export function requireHttps(request: Request): Verdict {
  const demand = domainOf(request)?.requiresHttps ?? "off";
  if (demand === "off" || request.previous) return DECLINED;
  if (request.isSecure) {
    // Set so early, it gives way to a Header directive.
    if (demand === "permanent") request.errorHeadersOut.set("Strict-Transport-Security", STRICT_TRANSPORT);
    return DECLINED;
  }
  if (request.pathText.startsWith("/.well-known/")) return DECLINED;
  request.headersOut.set("Location", withQuery(`https://${serverName(request)}${request.path}`, request.query));
  const keepsMethod = request.method !== "GET" && request.method !== "HEAD";
  if (demand === "permanent") return keepsMethod ? 308 : 301;
  return keepsMethod ? 307 : 302;
}
