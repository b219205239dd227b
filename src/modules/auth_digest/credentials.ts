/** The Authorization header of Digest (RFC 7616 §3.4). */
import { type Request, serverName } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { parseAuthority } from "../../http/host.js";
import { percentDecode, splitQuery } from "../../http/uri.js";

const REQUIRED = ["username", "realm", "nonce", "uri", "response", "qop", "nc", "cnonce"] as const;

export type Credentials = Readonly<Record<(typeof REQUIRED)[number], string>>;

const PARAMETER = /[\s,]*([\w*-]+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^\s,"]*))/gy;

/** A string says what is wrong. */
export function readCredentials(header: string): Credentials | string {
  if (!/^Digest\s/i.test(header)) return "AH01781: client used wrong authentication scheme";
  const found = new Map<string, string>();
  for (const [, name = "", text, token = ""] of header.slice("Digest".length).matchAll(PARAMETER))
    found.set(lowerCase(name), text?.replace(/\\(.)/g, "$1") ?? token);
  const missing = REQUIRED.find((name) => !found.has(name));
  if (missing) return `AH01782: the credentials lack ${missing}`;
  if (lowerCase(found.get("algorithm") ?? "md5") !== "md5") return "AH01789: the algorithm is not MD5";
  const credentials = Object.fromEntries(found) as Credentials;
  if (lowerCase(credentials.qop) !== "auth") return "AH10560: the qop is not auth";
  return /^[0-9a-f]{1,8}$/i.test(credentials.nc) ? credentials : "AH01782: the nonce count is malformed";
}

function partsOf(target: string): { authority: string | undefined; path: string; query: string | undefined } {
  const [, authority, rest = target] = /^[a-z][a-z0-9+.-]*:\/\/([^/?]*)(.*)$/i.exec(target) ?? [];
  const [path, query] = splitQuery(rest);
  return { authority, path: percentDecode(path) || "/", query: query && percentDecode(query) };
}

/** Whether the credentials were made for the client's request, which a redirect or subrequest only continues. */
export function isForTarget(request: Request, uri: string): boolean {
  const target = request.inputs.read("line")?.split(" ")[1] ?? "";
  if (uri === target) return true;
  const [named, asked] = [partsOf(uri), partsOf(target)];
  const host = named.authority && parseAuthority(named.authority)?.name;
  const ownHost = asked.authority
    ? parseAuthority(asked.authority)?.name
    : (request.authority?.name ?? serverName(request));
  if (named.authority && host !== ownHost) return false;
  // Internet Explorer 6 leaves the query out.
  const mayLackQuery = named.query === undefined && request.original.env.has("AuthDigestEnableQueryStringHack");
  return named.path === asked.path && (named.query === asked.query || mayLackQuery);
}
