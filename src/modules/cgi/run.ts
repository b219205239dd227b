import {
  acceptGatewayHead,
  applyGatewayHead,
  directorySettings,
  escapeForShell,
  fieldOf,
  GatewayFault,
  type GatewayOutput,
  gatewayVariables,
  OK,
  programInput,
  type Request,
  readGatewayHead,
  redirectLocally,
  runProgram,
  serverSettings,
  trustsLength,
} from "../../api/index.js";
import { mayExecute } from "../../api/scripts.js";
import { CgiHeadReader } from "../../http/cgi-head.js";
import { CHUNKED } from "../../http/request-head.js";
import { forbidsContent } from "../../http/status.js";
import { directoryOf, percentDecode } from "../../http/uri.js";
import { asOwner } from "../suexec/api.js";
import { framedBody, isNph } from "./nph.js";
import { type LogSettings, ScriptLog } from "./script-log.js";

export interface Settings extends LogSettings {
  /** 0 for Timeout's value. */
  readonly timeoutMs: number;
}

const MAX_ARGUMENTS = 4094;

/** RFC 3875 §4.4 and §7.2: a query without "=" is a list of words, in which what a shell treats specially is escaped. */
function argumentsOf(query: string | undefined): string[] {
  if (!query || query.includes("=")) return [];
  return query.split("+", MAX_ARGUMENTS).map((word) => escapeForShell(percentDecode(word).split("\0", 1)[0] ?? ""));
}

function refusalOf(request: Request, file: string): [status: number, code: string, cause: string] | undefined {
  if (!mayExecute(request)) return [403, "AH02809", "Options ExecCGI is off in this directory"];
  if (isNph(file) && request.main) return [403, "AH02810", "attempt to include NPH CGI script"];
  if (!request.file) return [404, "AH02811", "script not found or unable to stat"];
  if (request.file.kind === "directory") return [403, "AH02812", "attempt to invoke directory as script"];
  if (request.pathInfo !== "" && request.settings(directorySettings).acceptPathInfo === "Off")
    return [404, "AH02813", "AcceptPathInfo off disallows user's path"];
  return undefined;
}

async function start(request: Request, file: string, timeoutMs: number, log: ScriptLog): Promise<GatewayOutput> {
  const variables = await gatewayVariables(request);
  return runProgram(request, {
    ...asOwner(request, file, argumentsOf(request.query)),
    directory: directoryOf(file),
    variables,
    input: log.watch(await programInput(request, variables)),
    timeoutMs: timeoutMs || request.settings(serverSettings).timeoutMs,
    logError(line) {
      request.log("error", "cgi", `AH01215: stderr from ${file}: ${line}`);
      log.writeError(request.status, line);
    },
  });
}

async function respond(request: Request, file: string, output: GatewayOutput, reader: CgiHeadReader): Promise<number> {
  const head = await readGatewayHead(output, reader);
  const location = fieldOf(request, head, "location");
  if (location !== undefined && !isNph(file) && head.status === 200) {
    await output.discard();
    applyGatewayHead(request, head);
    return location.startsWith("/") ? redirectLocally(request, location) : 302;
  }
  const isChunked = reader.head?.isChunked;
  const fields = head.fields.filter(({ key }) => !isChunked || key !== "transfer-encoding");
  const verdict = acceptGatewayHead(request, { ...head, fields });
  const framing = isChunked ? CHUNKED : head.size;
  if (verdict !== OK || forbidsContent(request.status)) await output.discard();
  else if (!isNph(file)) request.body = await output.toBody(head.size);
  else if (framing === undefined || request.method === "HEAD") request.body = await output.toBody();
  else request.body = framedBody(output, framing);
  return verdict;
}

async function run(request: Request, file: string, timeoutMs: number, log: ScriptLog): Promise<number> {
  request.inputs.forbidCaching("a program answers it");
  const reader = new CgiHeadReader({ trustsLength: isNph(file) || trustsLength(request), hasStatusLine: isNph(file) });
  let output: GatewayOutput | undefined;
  try {
    output = await start(request, file, timeoutMs, log);
    return await respond(request, file, output, reader);
  } catch (error) {
    if (!(error instanceof GatewayFault)) throw error;
    const status = error.kind === "timeout" ? 504 : 500;
    request.log("error", "cgi", `${error.message}: ${file}`);
    if (!output) log.writeError(status, error.message);
    await log.writeFailure(status, reader.badLine, output);
    return status;
  }
}

export function runScript(request: Request, settings: Settings): number | Promise<number> {
  const file = request.filename ?? "";
  const log = new ScriptLog(request, settings);
  const refusal = refusalOf(request, file);
  if (refusal) {
    const [status, code, cause] = refusal;
    request.log("error", "cgi", `${code}: ${cause}: ${file}`);
    log.writeError(status, cause);
    return status;
  }
  request.explain(undefined, `would run ${file}`);
  return request.exchange.steps ? OK : run(request, file, settings.timeoutMs, log);
}
