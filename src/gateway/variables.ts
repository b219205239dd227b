/** The variables of RFC 3875 §4.1, and those that httpd adds. */

import { coreSettings } from "../engine/core-settings.js";
import { findVariable } from "../expr/variables.js";
import { upperCase } from "../http/bytes.js";
import { escapePath } from "../http/uri.js";
import { signature } from "../request/page.js";
import type { Request } from "../request/request.js";
import { selfUrl } from "../request/self-url.js";

export type Variables = Map<string, string>;

const DEFAULT_PATH = "/bin:/usr/bin:/usr/local/bin";
const AS_IN_EXPRESSIONS = [
  "SERVER_SOFTWARE",
  "SERVER_NAME",
  "SERVER_PORT",
  "REMOTE_ADDR",
  "DOCUMENT_ROOT",
  "REQUEST_SCHEME",
  "CONTEXT_PREFIX",
  "CONTEXT_DOCUMENT_ROOT",
  "SERVER_ADMIN",
  "REMOTE_PORT",
];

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

function originalTarget(request: Request): string {
  const target = request.inputs.read("line")?.split(/ +/)[1] ?? "";
  return target.replace(/^[a-z][a-z0-9+.-]*:\/\/[^/?]*/i, "");
}

async function translatePath(request: Request, pathInfo: string): Promise<string | undefined> {
  if (pathInfo === "") return undefined;
  const found = await request.lookUp(escapePath(pathInfo));
  return found.filename === undefined ? undefined : found.filename + found.pathInfo;
}

/** The request's own variables, overlaid by the standard ones. `script` is for one that is not the request's file. */
export async function gatewayVariables(
  request: Request,
  { filename, pathInfo }: Pick<Request, "filename" | "pathInfo"> = request,
): Promise<Variables> {
  const { env, headersIn, previous, exchange } = request;
  const { passesAuth, usesCurrentUri, qualifiesRedirectUrl } = request.settings(coreSettings);
  const { environment } = exchange.engine.configuration.snapshot.state;
  const variables: Variables = new Map();
  const set = (name: string | undefined, value: string | undefined): void => {
    if (name !== undefined && value !== undefined) variables.set(name, value);
  };
  set("PATH", environment.get("PATH") ?? DEFAULT_PATH);
  for (const name of ["LD_LIBRARY_PATH", "TZ"]) set(name, environment.get(name));
  for (const name of env.names()) set(name, env.get(name));
  for (const name of headersIn.names()) set(variableFor(name, passesAuth), headersIn.get(name));
  for (const name of AS_IN_EXPRESSIONS) set(name, findVariable(name)?.read(request));
  set("SERVER_SIGNATURE", signature(request));
  set("SERVER_ADDR", request.inputs.read("localAddress"));
  set("REMOTE_HOST", exchange.clientName);
  set("SCRIPT_FILENAME", filename);
  set("REMOTE_USER", request.user);
  if (request.user === undefined) set("REDIRECT_REMOTE_USER", earlierUser(request));
  set("AUTH_TYPE", request.authType);
  set("REDIRECT_URL", previous && (qualifiesRedirectUrl ? selfUrl(request, previous.uri) : previous.uri));
  set("REDIRECT_QUERY_STRING", previous?.query);
  set("GATEWAY_INTERFACE", "CGI/1.1");
  set("SERVER_PROTOCOL", request.main ? "INCLUDED" : request.inputs.read("protocol"));
  set("REQUEST_METHOD", request.method);
  set("QUERY_STRING", request.query ?? "");
  set("REQUEST_URI", usesCurrentUri ? request.uri : originalTarget(request));
  set("SCRIPT_NAME", scriptName(request, pathInfo));
  set("PATH_INFO", pathInfo || undefined);
  set("PATH_TRANSLATED", await translatePath(request, pathInfo));
  return variables;
}
