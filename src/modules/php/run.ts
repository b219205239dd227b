import { callProgram, programVariables } from "../../api/fastcgi-program.js";
import {
  type Answer,
  DECLINED,
  directorySettings,
  headerStencil,
  type MaybePromise,
  OK,
  type Request,
  scriptUpload,
  statusGiven,
  type VariableStencils,
  type Verdict,
} from "../../api/index.js";
import { handlerOf, PHP_HANDLER } from "../../api/scripts.js";
import { formatHttpDate } from "../../http/date.js";
import { forbidsContent } from "../../http/status.js";
import { hasAction } from "../actions/api.js";
import { programFor } from "./program.js";
import type { Settings } from "./settings.js";

/** mod_php's own, which it takes before any Action does. */
const OWN_HANDLER = /^(application\/x-httpd-php(-source)?|php[57]?-script)$/;
/** Under mod_php only max_execution_time limits a script, and that may be days. */
const TIMEOUT_MS = 2 ** 31 - 1;
const OF_FRAMING = ["status", "content-length", "keep-alive", "transfer-encoding"];

/** For the settings that are mod_php's own, and which other PHPs know nothing of. */
function isOn(request: Request, { values }: Settings, name: string, usual: string): boolean {
  const text = values.get(name)?.text ?? request.exchange.engine.policy.php?.moduleSettings[name] ?? usual;
  return /^(on|yes|true)$|^[+-]?0*[1-9]/i.test(text);
}

function isScript(request: Request, handler: string, settings: Settings): boolean {
  if (handler === "text/html")
    return isOn(request, settings, "xbithack", "0") && ((request.file?.mode ?? 0) & 0o100) > 0;
  return PHP_HANDLER.test(handler) && (OWN_HANDLER.test(handler) || !hasAction(request, handler));
}

async function variablesFor(request: Request, filename: string): Promise<VariableStencils> {
  const { pathInfo, user } = request;
  const variables = await programVariables(request, filename);
  // PHP-FPM would take these for settings.
  for (const name of ["PHP_VALUE", "PHP_ADMIN_VALUE"]) variables.delete(name);
  // PHP makes PHP_AUTH_USER and its kin of this.
  if (request.headersIn.has("Authorization"))
    variables.set("HTTP_AUTHORIZATION", headerStencil(request, "Authorization"));
  if (user !== undefined) variables.set("PHP_AUTH_USER", [user]);
  if (variables.has("REDIRECT_URL")) {
    // PHP would think that Action has led to it, and run PATH_TRANSLATED. Given the whole path, it parts that itself.
    variables.delete("PATH_TRANSLATED");
    variables.set("SCRIPT_FILENAME", [filename + pathInfo]);
  }
  return variables;
}

/** Unlike a CGI script's, these are ordinary headers, which `Header` reaches without `always`. */
function accept(request: Request, answer: Answer): number {
  const { headersOut } = request;
  const fields = answer.fields.filter(({ key }) => !OF_FRAMING.includes(key));
  for (const { key } of fields) if (key !== "set-cookie") headersOut.unset(key);
  for (const field of fields) {
    if (field.key === "content-type") request.contentType = headersOut.textOf(field);
    else headersOut.fields.push(field);
  }
  request.status = statusGiven(answer) ?? request.status;
  request.reason = answer.reason || undefined;
  if (!forbidsContent(request.status)) request.body = answer.body;
  return OK;
}

async function run(request: Request, settings: Settings, showsSource: boolean): Promise<number> {
  const { php, tuning } = request.exchange.engine.policy;
  if (!php) {
    request.log("error", "php", `PHP is not installed, so ${request.filename} is not run; install php-fpm and restart`);
    return 500;
  }
  // The settings hang on the first directory of the path, so there has to be one.
  const script = (request.filename ?? "").replace(/^\/+/, "/").replace(/^(?=\/[^/]*$)/, "/.");
  const answer = await callProgram(request, programFor(php, tuning, settings.values, script, showsSource), {
    variables: await variablesFor(request, script),
    timeoutMs: TIMEOUT_MS,
    trustsLength: request.method !== "HEAD",
    mendsLength: true,
    isFromPhp: true,
    upload: await scriptUpload(request),
  });
  if (typeof answer === "number") return answer;
  if (request.file && isOn(request, settings, "last_modified", "0"))
    request.headersOut.set("Last-Modified", formatHttpDate(Math.floor(request.file.modifiedMicros / 1e6)));
  return accept(request, answer);
}

export function runScript(request: Request, settings: Settings): MaybePromise<Verdict> {
  const handler = handlerOf(request);
  if (!isScript(request, handler, settings)) return DECLINED;
  if (request.pathInfo !== "" && request.settings(directorySettings).acceptPathInfo === "Off") return 404;
  if (!isOn(request, settings, "engine", "1")) return DECLINED;
  const { file, filename } = request;
  if (!file || file.kind === "directory") {
    const cause = file
      ? `attempt to invoke directory '${filename}' as script`
      : `script '${filename}' not found or unable to stat`;
    request.log("error", "php", cause);
    return file ? 403 : 404;
  }
  request.explain(undefined, `would run ${filename} with PHP`);
  return request.exchange.steps ? OK : run(request, settings, handler.endsWith("-source"));
}
