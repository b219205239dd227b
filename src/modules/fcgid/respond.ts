import {
  acceptGatewayAnswer,
  applyGatewayHead,
  directorySettings,
  fieldOf,
  getsBody,
  hasBody,
  type MaybePromise,
  measuredBody,
  OK,
  type Request,
  redirectLocally,
  trustsLength,
} from "../../api/index.js";
import { mayExecute } from "../../api/scripts.js";
import { call, variablesFor } from "./call.js";
import type { Command, Settings } from "./settings.js";

async function run(request: Request, command: Command, settings: Settings): Promise<number> {
  const { maxBodyBytes } = settings;
  // The whole body comes first, so that a slow client does not hold a process.
  const upload = hasBody(request) ? await measuredBody(request, maxBodyBytes) : undefined;
  if (upload && upload.bytes > maxBodyBytes) {
    request.log("warn", "fcgid", `the request's body is longer than FcgidMaxRequestLen (${maxBodyBytes})`);
    return 500;
  }
  const variables = await variablesFor(request, settings);
  if (!upload && !(getsBody(request) && request.inputs.read(":content-length"))) variables.set("CONTENT_LENGTH", ["0"]);
  const answer = await call(request, command, settings, { variables, upload, trustsLength: trustsLength(request) });
  if (typeof answer === "number") return answer;
  const location = answer.status === 200 ? fieldOf(request, answer, "location") : undefined;
  if (location === undefined) return acceptGatewayAnswer(request, answer);
  request.inputs.forbidCaching("its program has redirected it");
  applyGatewayHead(request, answer);
  return location.startsWith("/") ? redirectLocally(request, location) : 302;
}

export function respond(request: Request, settings: Settings): MaybePromise<number> {
  const { filename = "", file } = request;
  if (!mayExecute(request)) {
    request.log("error", "fcgid", `Options ExecCGI is off in this directory: ${filename}`);
    return 403;
  }
  if (request.pathInfo !== "" && request.settings(directorySettings).acceptPathInfo === "Off") return 404;
  const wrapper = settings.wrappers.get(/\.[^.]*$/.exec(filename)?.[0] ?? "") ?? settings.wrappers.get("");
  if (wrapper?.needsFile !== false && (!file || file.kind === "directory")) return file ? 403 : 404;
  const command = wrapper?.command ?? [filename];
  request.explain(undefined, `would ask the FastCGI program ${command[0]}`);
  return request.exchange.steps ? OK : run(request, command, settings);
}
