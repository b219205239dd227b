/** The variables of RFC 3875 §4.1, and those that httpd adds. */

import { coreSettings } from "../engine/core-settings.js";
import { findVariable } from "../expr/variables.js";
import { lowerCase, upperCase } from "../http/bytes.js";
import { escapePath } from "../http/uri.js";
import { fillValue, type Stencil } from "../plan/errand.js";
import { signature } from "../request/page.js";
import type { Request } from "../request/request.js";
import { selfUrl } from "../request/self-url.js";

export type Variables = Map<string, string>;
/** The same with gaps for what differs between requests, so that a plan need not depend on it. */
export type VariableStencils = Map<string, Stencil>;

type Script = Pick<Request, "filename" | "pathInfo">;

const DEFAULT_PATH = "/bin:/usr/bin:/usr/local/bin";
const AS_IN_EXPRESSIONS = [
  "SERVER_SOFTWARE",
  "SERVER_NAME",
  "SERVER_PORT",
  "DOCUMENT_ROOT",
  "REQUEST_SCHEME",
  "CONTEXT_PREFIX",
  "CONTEXT_DOCUMENT_ROOT",
  "SERVER_ADMIN",
];
const CLIENT_TARGET: Stencil = [{ input: "path from 0" }, { input: "query", prefix: "?" }];

/** Undefined for a header that scripts do not get. */
function variableFor(header: string, passesAuth: boolean): string | undefined {
  // "X_User" must not pass for "X-User".
  if (!/^[A-Za-z0-9-]+$/.test(header)) return undefined;
  const name = upperCase(header).replaceAll("-", "_");
  if (name === "CONTENT_TYPE" || name === "CONTENT_LENGTH") return name;
  // Many HTTP clients would take HTTP_PROXY for their proxy (CVE-2016-5387).
  if (name === "PROXY") return undefined;
  return !passesAuth && (name === "AUTHORIZATION" || name === "PROXY_AUTHORIZATION") ? undefined : `HTTP_${name}`;
}

/** For scripts that hand a query's text to a shell. */
export const escapeForShell = (text: string): string => text.replace(/[&;`'"|*?~<>^()[\]{}$\\\n]/g, "\\$&");

const earlierUser = ({ previous }: Request): string | undefined => previous && (previous.user ?? earlierUser(previous));

/** How much of the URL's path names the script: all but what it shares with the end of the path info. */
function scriptName({ uri }: Request, pathInfo: string): string {
  let end = uri.length;
  for (let at = pathInfo.length; at > 0 && end > 0 && uri[end - 1] === pathInfo[at - 1]; at--) {
    end--;
    if (uri[end] === "/" && at === 1) while (uri[end - 1] === "/") end--;
  }
  const slash = uri.indexOf("/", end);
  return slash < 0 ? uri : uri.slice(0, slash);
}

/** The client's own value is a gap. */
export const headerStencil = ({ headersIn }: Request, name: string): Stencil => [
  headersIn.isChanged(name) ? (headersIn.get(name) ?? "") : { input: `:${lowerCase(name)}` },
];

export const clientStencil = ({ exchange }: Request): Stencil => [exchange.client ?? { input: "clientAddress" }];

/** Undefined if there is certainly no query. */
export function queryStencil(request: Request): Stencil | undefined {
  if (request.hasClientQuery) return [{ input: "query" }];
  return request.query === undefined ? undefined : [request.query];
}

/** Fills a variable's gaps, which makes the plan depend on them. */
export const variableText = ({ inputs, exchange }: Request, value: Stencil): string | undefined =>
  fillValue(value, (input) => {
    if (input === "uniqueId") return exchange.readUniqueId();
    return input === "clientPort" ? String(inputs.clientPort()) : inputs.read(input);
  });

async function translatePath(request: Request, pathInfo: string): Promise<string | undefined> {
  if (pathInfo === "") return undefined;
  const found = await request.lookUp(escapePath(pathInfo));
  return found.filename === undefined ? undefined : found.filename + found.pathInfo;
}

/** The request's own variables, overlaid by the standard ones. `script` is for one that is not the request's file. */
export async function variableStencils(request: Request, { filename, pathInfo }: Script): Promise<VariableStencils> {
  const { env, headersIn, previous, exchange } = request;
  const { passesAuth, usesCurrentUri, qualifiesRedirectUrl } = request.settings(coreSettings);
  const { environment } = exchange.engine.configuration.snapshot.state;
  const variables: VariableStencils = new Map();
  const set = (name: string | undefined, value: string | Stencil | undefined): void => {
    if (name !== undefined && value !== undefined) variables.set(name, typeof value === "string" ? [value] : value);
  };
  set("PATH", environment.get("PATH") ?? DEFAULT_PATH);
  for (const name of ["LD_LIBRARY_PATH", "TZ"]) set(name, environment.get(name));
  for (const name of env.names())
    set(name, env.holds(name, exchange.readUniqueId) ? [{ input: "uniqueId" }] : env.get(name));
  for (const name of headersIn.names()) set(variableFor(name, passesAuth), headerStencil(request, name));
  for (const name of AS_IN_EXPRESSIONS) set(name, findVariable(name)?.read(request));
  set("SERVER_SIGNATURE", signature(request));
  set("SERVER_ADDR", request.inputs.read("localAddress"));
  set("REMOTE_ADDR", clientStencil(request));
  set("REMOTE_PORT", [{ input: "clientPort" }]);
  set("REMOTE_HOST", exchange.clientName);
  set("REMOTE_IDENT", exchange.clientIdentity);
  set("SCRIPT_FILENAME", filename);
  set("REMOTE_USER", request.user);
  if (request.user === undefined) set("REDIRECT_REMOTE_USER", earlierUser(request));
  set("AUTH_TYPE", request.authType);
  set("REDIRECT_URL", previous && (qualifiesRedirectUrl ? selfUrl(request, previous.uri) : previous.uri));
  set("REDIRECT_QUERY_STRING", previous && queryStencil(previous));
  set("GATEWAY_INTERFACE", "CGI/1.1");
  set("SERVER_PROTOCOL", request.main ? "INCLUDED" : request.inputs.read("protocol"));
  set("REQUEST_METHOD", request.method);
  set("QUERY_STRING", ["", ...(queryStencil(request) ?? [])]);
  set("REQUEST_URI", usesCurrentUri ? request.uri : CLIENT_TARGET);
  set("SCRIPT_NAME", scriptName(request, pathInfo));
  set("PATH_INFO", pathInfo || undefined);
  set("PATH_TRANSLATED", await translatePath(request, pathInfo));
  return variables;
}

/** The variables as text, for a program or a page. The plan cannot be cached. */
export async function gatewayVariables(request: Request): Promise<Variables> {
  const variables: Variables = new Map();
  for (const [name, value] of await variableStencils(request, request)) {
    const text = variableText(request, value);
    if (text !== undefined) variables.set(name, text);
  }
  return variables;
}
