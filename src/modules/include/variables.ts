/** A page's variables. Each is worked out when it is read, so that one that the page ignores does not split the cache. */

import {
  coreSettings,
  escapeForShell,
  findVariable,
  formatTime,
  gatewayVariables,
  type LazyText,
  type Request,
  selfUrl,
  signature,
} from "../../api/index.js";
import { upperCase } from "../../http/bytes.js";
import { escapePath, lastSegment } from "../../http/uri.js";
import { decodeUrl } from "./codings.js";
import { stepMsOf } from "./formats.js";
import { ElementFault } from "./scanner.js";

const AS_IN_EXPRESSIONS = `SERVER_SOFTWARE SERVER_NAME SERVER_PORT SERVER_ADMIN SERVER_PROTOCOL REMOTE_ADDR REMOTE_PORT
DOCUMENT_ROOT REQUEST_SCHEME REQUEST_METHOD CONTEXT_PREFIX CONTEXT_DOCUMENT_ROOT SCRIPT_FILENAME QUERY_STRING`.split(
  /[ \n]/,
);
const WITHHELD = /^HTTP_(PROXY|CONTENT_TYPE|CONTENT_LENGTH)$/;
const CREDENTIALS = /^HTTP_(PROXY_)?AUTHORIZATION$/;

/** For a page with all that it includes. A page that includes itself a few times would otherwise never end. */
const MAX_SUBREQUESTS = 10_000;
const MAX_ASSIGNED_MIB = 64;

function headerOf(request: Request, name: string): string | undefined {
  if (CREDENTIALS.test(name) && !request.settings(coreSettings).passesAuth) return undefined;
  if (name === "CONTENT_TYPE" || name === "CONTENT_LENGTH") return name.replace("_", "-");
  return /^HTTP_\w+$/.test(name) && !WITHHELD.test(name) ? name.slice(5).replaceAll("_", "-") : undefined;
}

function requestVariables(request: Request): Record<string, string | LazyText | undefined> {
  const { uri, pathInfo, previous, inputs } = request;
  const { usesCurrentUri, qualifiesRedirectUrl } = request.settings(coreSettings);
  const target = (): string =>
    (inputs.read("line")?.split(/ +/)[1] ?? "").replace(/^[a-z][a-z0-9+.-]*:\/\/[^/?]*/i, "");
  const path = request.exchange.engine.configuration.snapshot.state.environment.get("PATH");
  return {
    PATH: request.env.get("PATH") ?? path,
    SERVER_SIGNATURE: () => signature(request),
    SERVER_ADDR: () => inputs.read("localAddress"),
    SERVER_PROTOCOL: request.main && "INCLUDED",
    REMOTE_HOST: request.exchange.clientName,
    REMOTE_IDENT: request.exchange.clientIdentity,
    REMOTE_USER: request.user,
    REDIRECT_REMOTE_USER: request.user === undefined ? previous?.user : undefined,
    AUTH_TYPE: request.authType,
    REDIRECT_URL: previous && (() => (qualifiesRedirectUrl ? selfUrl(request, previous.uri) : previous.uri)),
    REDIRECT_QUERY_STRING: previous?.lazyQuery,
    GATEWAY_INTERFACE: "CGI/1.1",
    REQUEST_URI: usesCurrentUri ? uri : target,
    SCRIPT_NAME: uri.endsWith(pathInfo) ? uri.slice(0, uri.length - pathInfo.length) : uri,
    PATH_INFO: pathInfo || undefined,
    DOCUMENT_URI: uri,
    DOCUMENT_ARGS: () => request.query ?? "",
    DOCUMENT_PATH_INFO: pathInfo || undefined,
    DOCUMENT_NAME: lastSegment(request.filename ?? uri),
    USER_NAME: () => findVariable("SCRIPT_USER")?.read(request) || "<unknown>",
    QUERY_STRING_UNESCAPED: () => request.query && escapeForShell(decodeUrl(request.query)),
  };
}

/** A page shares these with the pages that it includes. They live in the outermost page's environment. */
export class Variables {
  private readonly assigned = new Set<string>();
  private assignedBytes = 0;
  private subrequests = 0;

  private constructor(readonly request: Request) {}

  static async of(request: Request, timeFormat: string): Promise<Variables> {
    const { env, pathInfo } = request;
    const translated = pathInfo === "" ? undefined : await request.lookUp(escapePath(pathInfo));
    if (translated?.filename) env.set("PATH_TRANSLATED", translated.filename + translated.pathInfo);
    for (const name of AS_IN_EXPRESSIONS) env.set(name, () => findVariable(name)?.read(request));
    for (const [name, value] of Object.entries(requestVariables(request)))
      if (value !== undefined) env.set(name, value);
    const variables = new Variables(request);
    variables.formatTimes(timeFormat);
    return variables;
  }

  get(written: string): string | undefined {
    const name = upperCase(written);
    const header = this.assigned.has(name) ? undefined : headerOf(this.request, name);
    return (header === undefined ? undefined : this.request.headersIn.get(header)) ?? this.request.env.get(name);
  }

  set(name: string, value: string): void {
    this.assignedBytes += name.length + value.length;
    if (this.assignedBytes > MAX_ASSIGNED_MIB << 20)
      throw new ElementFault(`${name} takes the page past the limit of ${MAX_ASSIGNED_MIB} MiB of variables`);
    this.assigned.add(upperCase(name));
    this.request.env.set(name, value);
  }

  countSubrequest(): void {
    if (++this.subrequests > MAX_SUBREQUESTS)
      throw new ElementFault(`the page is past the limit of ${MAX_SUBREQUESTS} subrequests`);
  }

  /** The query of an included page replaces the outer one's, for the rest of both. */
  adoptQuery({ query }: Request): void {
    if (query === undefined) return;
    this.set("QUERY_STRING", query);
    this.set("QUERY_STRING_UNESCAPED", escapeForShell(decodeUrl(query)));
  }

  formatTimes(format: string): void {
    const { env, inputs, file } = this.request;
    env.set("DATE_LOCAL", () => formatTime(format, inputs.nowRounded(stepMsOf(format))));
    env.set("DATE_GMT", () => formatTime(format, inputs.nowRounded(stepMsOf(format)), "utc"));
    env.set("LAST_MODIFIED", () => formatTime(format, (file?.modifiedMicros ?? 0) / 1000));
  }

  /** Reading them all makes the page uncacheable. */
  async all(): Promise<Map<string, string>> {
    const all = await gatewayVariables(this.request);
    for (const name of this.assigned) if (all.has(name)) all.set(name, this.get(name) ?? "");
    return all;
  }
}
