import {
  defineModule,
  type Errand,
  headerStencil,
  type Request,
  scriptUpload,
  variableStencils,
} from "../../api/index.js";
import { percentDecode } from "../../http/uri.js";
import { PROXY_SCHEMES, type Route, scriptErrand } from "../proxy/api.js";
import { accept } from "../proxy_http/api.js";

/** As in httpd, what the URL's path has in front of the path info, and the whole of it at the application's root. */
function scriptName(uri: string, pathInfo: string): string {
  if (pathInfo === "/") return uri === "/" ? "" : uri;
  return uri.slice(0, Math.max(0, uri.length - pathInfo.length));
}

async function describe(request: Request, route: Route): Promise<Errand> {
  const filename = `proxy:uwsgi://${route.backend.address.authority}${route.path}`;
  const pathInfo = percentDecode(route.path).replace(/^\/+/, "/");
  const variables = await variableStencils(request, { filename, pathInfo: "" });
  variables.set("PATH_INFO", [pathInfo]).set("SCRIPT_NAME", [scriptName(request.uri, pathInfo)]);
  // As in httpd, whatever CGIPassAuth says: these variables are in no process's environment.
  if (request.headersIn.has("Authorization"))
    variables.set("HTTP_AUTHORIZATION", headerStencil(request, "Authorization"));
  return scriptErrand(request, route, "uwsgi", variables);
}

export default defineModule({
  name: "proxy_uwsgi",
  summary: "Passes requests to uWSGI applications. The path of the uwsgi:// URL is their PATH_INFO.",
  isOnDemand: "handlers",
  defaults: {},
  provides: [PROXY_SCHEMES.provide("uwsgi", { describe, upload: scriptUpload, accept })],
});
