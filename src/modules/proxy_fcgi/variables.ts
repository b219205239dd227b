import {
  type Condition,
  Environment,
  Refusal,
  type Request,
  type Template,
  type VariableStencils,
  variableStencils,
  variableText,
} from "../../api/index.js";
import { percentDecode } from "../../http/uri.js";
import type { Route } from "../proxy/api.js";

export interface Override {
  readonly condition: Condition;
  readonly name: string;
  /** Undefined to unset the variable. */
  readonly value: Template | undefined;
}

export interface Settings {
  readonly isFpm: boolean;
  readonly overrides: readonly Override[];
}

/** By the variable proxy-fcgi-pathinfo. */
function pathInfoOf(path: string, rule: string | undefined): string {
  if (rule === undefined) return "";
  if (rule !== "first-dot" && rule !== "last-dot") return rule === "unescape" ? percentDecode(path) : path;
  const dot = rule === "first-dot" ? path.indexOf(".") : path.lastIndexOf(".");
  const slash = dot < 0 ? -1 : path.indexOf("/", dot);
  return slash < 0 ? "" : percentDecode(path.slice(slash));
}

function scriptOf(request: Request, { backend, path, isFile }: Route, isFpm: boolean) {
  // PHP-FPM knows httpd by this prefix, and then takes a "?" for the end of the file's name.
  const prefix = isFpm ? `proxy:fcgi://${backend.address.authority}` : "";
  if (!isFile) return { filename: prefix + path, pathInfo: pathInfoOf(path, request.env.get("proxy-fcgi-pathinfo")) };
  // The name is not decoded from the route's path, where the "%2F" of AllowEncodedSlashes NoDecode would become a slash.
  const { filename = "", pathInfo } = request;
  const handlerPath = path.split("/").slice(0, 1 - (filename + pathInfo).split("/").length);
  const file = percentDecode(handlerPath.join("/")) + filename;
  if (isFpm && file.includes("?")) {
    request.log("error", "proxy_fcgi", `${file} has a "?" in its name, so PHP-FPM would run another file`);
    throw new Refusal(403);
  }
  return { filename: prefix + file, pathInfo };
}

const ownEnvironments = new WeakMap<Request, Environment>();

/** What was worked out for one member of a balancer must not be taken for the request's own by the next. */
function resetEnvironment(request: Request): void {
  const { env } = request;
  const own = ownEnvironments.get(request) ?? new Environment();
  if (!ownEnvironments.has(request)) own.copyFrom(env);
  ownEnvironments.set(request, own);
  for (const name of env.names()) env.unset(name);
  env.copyFrom(own);
}

export async function variablesFor(request: Request, route: Route, settings: Settings): Promise<VariableStencils> {
  resetEnvironment(request);
  const variables = await variableStencils(request, scriptOf(request, route, settings.isFpm));
  // The expressions of ProxyFCGISetEnvIf, and log formats, can read them.
  for (const [name, value] of variables) request.env.set(name, () => variableText(request, value));
  for (const { condition, name, value } of settings.overrides) {
    const groups = await condition(request);
    if (!groups) continue;
    const text = value?.(request, groups);
    request.env.set(name, () => text);
    if (text === undefined) variables.delete(name);
    else variables.set(name, [text]);
  }
  return variables;
}
