import {
  acceptGatewayHead,
  applyGatewayHead,
  DECLINED,
  type Directive,
  defineModule,
  directorySettings,
  escapeForShell,
  fieldOf,
  GatewayFault,
  gatewayVariables,
  OK,
  Option,
  programInput,
  type Request,
  readGatewayHead,
  redirectLocally,
  runProgram,
  serverSettings,
  trustsLength,
  withoutEffect,
} from "../../api/index.js";
import { CgiHeadReader } from "../../http/cgi-head.js";
import { mediaTypeOf } from "../../http/fields.js";
import { forbidsContent } from "../../http/status.js";
import { directoryOf, lastSegment, percentDecode } from "../../http/uri.js";

interface Settings {
  /** 0 for Timeout's value. */
  readonly timeoutMs: number;
}

const HANDLERS = ["cgi-script", "application/x-httpd-cgi"];
const MAX_ARGUMENTS = 4094;
const ERRORS_ARE_LOGGED = "a script's faults and its standard error go to the error log.";

/** RFC 3875 §4.4 and §7.2: a query without "=" is a list of words, in which what a shell treats specially is escaped. */
function argumentsOf(query: string | undefined): string[] {
  if (!query || query.includes("=")) return [];
  return query.split("+", MAX_ARGUMENTS).map((word) => escapeForShell(percentDecode(word).split("\0", 1)[0] ?? ""));
}

const isNph = (file: string): boolean => lastSegment(file).startsWith("nph-");

function refusalOf(request: Request, file: string): [status: number, cause: string] | undefined {
  if (!request.hasOption(Option.ExecCGI) && request.notes.get("alias-forced-type") !== "cgi-script")
    return [403, "AH02809: Options ExecCGI is off in this directory"];
  if (isNph(file) && request.main) return [403, "AH02810: attempt to include NPH CGI script"];
  if (!request.file) return [404, "AH02811: script not found or unable to stat"];
  if (request.file.kind === "directory") return [403, "AH02812: attempt to invoke directory as script"];
  if (request.pathInfo !== "" && request.settings(directorySettings).acceptPathInfo === "Off")
    return [404, "AH02813: AcceptPathInfo off disallows user's path"];
  return undefined;
}

async function runScript(request: Request, file: string, { timeoutMs }: Settings): Promise<number> {
  request.inputs.forbidCaching("a program answers it");
  const variables = await gatewayVariables(request);
  const output = await runProgram(request, {
    file,
    args: argumentsOf(request.query),
    directory: directoryOf(file),
    variables,
    input: await programInput(request, variables),
    timeoutMs: timeoutMs || request.settings(serverSettings).timeoutMs,
    logError: (line) => request.log("error", "cgi", `AH01215: stderr from ${file}: ${line}`),
  });
  const head = await readGatewayHead(output, new CgiHeadReader(trustsLength(request), isNph(file)));
  const location = fieldOf(request, head, "location");
  if (location !== undefined && !isNph(file) && head.status === 200) {
    await output.discard();
    applyGatewayHead(request, head);
    return location.startsWith("/") ? redirectLocally(request, location) : 302;
  }
  const verdict = acceptGatewayHead(request, head);
  if (verdict !== OK || forbidsContent(request.status)) await output.discard();
  else request.body = await output.toBody(head.size);
  return verdict;
}

const timeout: Directive<Settings> = {
  summary:
    "How long a script may stay silent before it is ended, with every process that it started. It has as long again to finish if its client leaves.",
  syntax: "time[s|ms]",
  default: "the value of Timeout",
  context: "anywhere",
  read: (args) => ({ timeoutMs: args.durationMs() }),
};

export default defineModule<Settings>({
  name: "cgi",
  aliases: ["cgid"],
  summary: "Runs CGI scripts. The response of an nph- script is parsed too, so that it works with any protocol.",
  defaults: { timeoutMs: 0 },
  directives: {
    CGIScriptTimeout: timeout,
    CGIDScriptTimeout: timeout,
    ScriptSock: withoutEffect("scripts are started without a daemon.", "path", "server"),
    ScriptLog: withoutEffect(ERRORS_ARE_LOGGED, "path", "server"),
    ScriptLogBuffer: withoutEffect(ERRORS_ARE_LOGGED, "bytes", "server"),
    ScriptLogLength: withoutEffect(ERRORS_ARE_LOGGED, "bytes", "server"),
  },
  handler(request, settings) {
    if (!HANDLERS.includes(request.handler ?? mediaTypeOf(request.contentType ?? ""))) return DECLINED;
    const file = request.filename ?? "";
    const refuse = (status: number, cause: string): number => {
      request.log("error", "cgi", `${cause}: ${file}`);
      return status;
    };
    const refusal = refusalOf(request, file);
    if (refusal) return refuse(...refusal);
    request.explain(undefined, `would run ${file}`);
    if (request.exchange.steps) return OK;
    return runScript(request, file, settings).catch((error) => {
      if (!(error instanceof GatewayFault)) throw error;
      return refuse(error.kind === "timeout" ? 504 : 500, error.message);
    });
  },
});
