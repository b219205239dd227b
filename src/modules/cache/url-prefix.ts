/** The URLs that CacheEnable and CacheDisable name. */
import { type Arguments, PathText, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { normalizePath, percentDecode } from "../../http/uri.js";

export interface UrlPrefix {
  /** Present, like the host and the port, if it is for the forward proxy. */
  readonly scheme?: string;
  /** Empty for any. */
  readonly host?: string;
  /** Empty for any. */
  readonly port?: string;
  readonly path: string;
}

const URL_PARTS = /^([a-z][a-z0-9+.-]*):\/\/(\[[^\]]*\]|[^/:?]*)(?::(\d*))?([^?]*)/i;
const PORTS: Record<string, string> = { http: "80", https: "443", ftp: "21" };

export function parseUrl(url: string): Required<UrlPrefix> | undefined {
  const [, written, host = "", port, path] = URL_PARTS.exec(url) ?? [];
  if (written === undefined) return undefined;
  const scheme = lowerCase(written);
  return { scheme, host: lowerCase(host), port: port ?? PORTS[scheme] ?? "", path: path || "/" };
}

export function readPrefix(args: Arguments): UrlPrefix {
  const word = args.word();
  const prefix = word.startsWith("/") ? { path: word } : parseUrl(word);
  if (!prefix) args.warn(`${args.node.name}: no URL begins with "${word}"; a path begins with a slash`);
  return prefix ?? { path: word };
}

const plainly = (path: string): string => normalizePath(percentDecode(path)) ?? path;

/** The path as it was asked for, in the one spelling that all of its spellings share. */
export const askedPathOf = ({ pathText }: Request): PathText =>
  pathText.isPlainPath ? pathText : new PathText(plainly(pathText.toString()));

function isOnHost(name: string, wanted: string): boolean {
  if (wanted.startsWith("*")) return name.endsWith(wanted.slice(1));
  return wanted === "" || wanted.startsWith(".") ? name.endsWith(wanted) : name === wanted;
}

/** As in httpd, a prefix need not end at a slash. */
export function isWithin(request: Request, path: PathText, prefix: UrlPrefix): boolean {
  if (!request.isForProxy) return prefix.scheme === undefined && path.startsWith(prefix.path);
  const url = parseUrl(request.uri);
  if (!url || url.scheme !== prefix.scheme || (prefix.port !== "" && prefix.port !== url.port)) return false;
  return isOnHost(url.host, prefix.host ?? "") && plainly(url.path).startsWith(prefix.path);
}
