/** Whether a request is for the cache, and what its response is stored under. */
import { type Request, serverName, serverPort } from "../../api/index.js";
import { nameOf } from "../../api/response-store/file-store.js";
import { CACHE_PROVIDERS, type CacheProvider } from "../../api/response-store/provider.js";
import { withQuery } from "../../http/uri.js";
import { cache, type Settings } from "./settings.js";
import { askedPathOf, isWithin, parseUrl } from "./url-prefix.js";

/** A URL, and the stores that may hold its responses. */
export interface Resource {
  readonly key: string;
  readonly hasQuery: boolean;
  readonly providers: readonly CacheProvider[];
}

/** The request before any internal redirect. */
export const firstOf = (request: Request): Request => (request.previous ? firstOf(request.previous) : request);

function isDisabled(request: Request): boolean {
  const { isDisabled, disabled } = request.settings(cache);
  const paths = disabled.length > 0 ? [askedPathOf(request), request.uriText] : [];
  return isDisabled || disabled.some((prefix) => paths.some((path) => isWithin(request, path, prefix)));
}

/** The types that CacheEnable names for the request. It only tests the path, so other routes keep their families. */
export function typesFor(request: Request): string[] {
  const { enabled, sectionTypes, isQuick } = request.settings(cache);
  const path = isQuick ? askedPathOf(request) : request.uriText;
  const named = enabled.filter(({ prefix }) => isWithin(request, path, prefix)).map(({ type }) => type);
  const types = isQuick ? named : [...sectionTypes, ...named];
  if (types.length === 0 || isDisabled(request) || (request.previous && isDisabled(firstOf(request)))) return [];
  return [...new Set(types)];
}

function withoutSession(text: string, name: string): string {
  const mark = text.lastIndexOf(";");
  return mark >= 0 && text.startsWith(`${name}=`, mark + 1) && !text.includes("/", mark) ? text.slice(0, mark) : text;
}

/** A path and a query, without what the configuration says to ignore. */
function targetOf({ sessionNames }: Settings, path: string, query: string | undefined): string {
  const kept = query?.split("&").filter((pair) => !sessionNames.some((name) => pair.startsWith(`${name}=`)));
  return withQuery(sessionNames.reduce(withoutSession, path), kept?.join("&") ?? "");
}

/** A client can send any Host to any address, so the virtual host that it has reached counts too. */
function originOf(request: Request, { baseUrl }: Settings): string {
  const url = request.isForProxy ? parseUrl(request.uri) : undefined;
  if (url) return `proxy ${url.scheme}://${url.host}:${url.port}`;
  const { name, addresses } = request.server;
  const host = [name, ...addresses.map(({ host, port }) => `${host ?? "*"}:${port ?? "*"}`)].join();
  return baseUrl ?? `${host} ${request.scheme}://${serverName(request)}:${serverPort(request)}`;
}

/** For a path on the same host as the request. */
export function keyFor(request: Request, path: string, query: string | undefined): string {
  const settings = request.settings(cache);
  return originOf(request, settings) + targetOf(settings, path, settings.ignoresQuery ? undefined : query);
}

const askedQueryOf = (first: Request): string | undefined =>
  first.settings(cache).isQuick && !first.main ? first.exchange.clientQuery() : first.query;

/** Unlike in httpd, the URLs that an internal redirect leads to one script stay apart. */
export function resourceOf(request: Request, types: readonly string[]): Resource | undefined {
  const known = request.exchange.engine.configuration.catalog.extensions(CACHE_PROVIDERS);
  const providers = types.flatMap((type) => known.get(type)?.(request) ?? []);
  if (providers.length === 0) return undefined;
  const { isQuick, ignoresQuery } = request.settings(cache);
  const first = firstOf(request);
  const path = isQuick || first.isForProxy ? first.path : first.uri;
  const query = ignoresQuery ? undefined : askedQueryOf(first);
  const hasQuery = query !== undefined || (!ignoresQuery && request !== first && request.query !== undefined);
  return { key: keyFor(first, path, query), hasQuery, providers };
}

/** Whether the request has an Authorization, and that is the client's and not the configuration's. */
export const hasOwnCredentials = ({ headersIn }: Request): boolean =>
  !headersIn.isChanged("Authorization") && headersIn.has("Authorization");

/** The client's certificate, and a user whom it has not named in Authorization, which has rules of its own. */
function identityOf(request: Request): unknown[] {
  const { inputs, user, isForProxy } = request;
  const chain = request.isSecure ? inputs.read("tls.clientChain") : undefined;
  const isNamed = user === undefined || isForProxy || hasOwnCredentials(request);
  return [chain, isNamed ? undefined : user];
}

/**
 * Where the phases have led the request, and for whom. Rules may choose by a cookie or an address, which no Vary
 * tells of, so a response is only for requests with the same route.
 */
export function routeOf(request: Request): string {
  const settings = request.settings(cache);
  const { filename = "", pathInfo, handler, hasClientQuery, main } = request;
  const first = firstOf(request);
  const query = hasClientQuery || request.query === askedQueryOf(first) ? undefined : request.query;
  // FallbackResource and [PT] change the URL in the key, and yet a script goes by the one that was asked for.
  const asked = targetOf(settings, askedPathOf(first).toString(), undefined);
  return nameOf(
    asked,
    targetOf(settings, filename + pathInfo, query),
    handler,
    main !== undefined,
    identityOf(request),
  );
}
