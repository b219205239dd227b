/** Requests to a FastCGI program that the supervisor runs. */
import { directorySettings } from "../config/core/directory.js";
import { type Answer, runErrand } from "../gateway/errands.js";
import { getsBody } from "../gateway/input.js";
import { type VariableStencils, variableStencils } from "../gateway/variables.js";
import type { FastCgiOptions } from "../http/framings/fastcgi.js";
import type { Errand, Failure } from "../plan/errand.js";
import type { FastCgiProgram } from "../plan/program.js";
import type { Upstream } from "../plan/upstream.js";
import type { Upload } from "../request/exchange.js";
import type { Request } from "../request/request.js";

export {
  type FastCgiProgram,
  OWN_FOLDER,
  type ProcessLimits,
  SOCKET_NAME,
  USUAL_LIMITS,
} from "../plan/program.js";

/** How long a request waits for a process, as in mod_fcgid. */
const ACQUIRE_MS = 64_000;
const MAX_HEAD_BYTES = 64 * 1024;

export interface ProgramCall extends Omit<FastCgiOptions, "module"> {
  readonly variables: VariableStencils;
  /** How long the program may stay silent. */
  readonly timeoutMs: number;
  readonly upload?: Upload | undefined;
}

/** Without those about the body's framing, since the listener gives its true length. */
export async function programVariables(request: Request, filename = request.filename): Promise<VariableStencils> {
  const variables = await variableStencils(request, { filename, pathInfo: request.pathInfo });
  for (const name of ["CONTENT_LENGTH", "HTTP_TRANSFER_ENCODING"]) variables.delete(name);
  return variables;
}

function upstreamOf(program: FastCgiProgram, timeoutMs: number): Upstream {
  return {
    name: program.name,
    program: { json: JSON.stringify(program), isShared: program.isShared },
    endpoint: { host: "", port: 0, socketPath: "", sendsProbes: false, timeoutMs, addressTtlMs: undefined },
    tls: undefined,
    pool: { key: "", minIdle: 0, maxIdle: 0, ttlMs: undefined, max: undefined, acquireMs: ACQUIRE_MS },
    mayReuse: true,
    keepsConnection: false,
    timeoutMs,
    maxHeadBytes: MAX_HEAD_BYTES,
    state: undefined,
  };
}

/** As with mod_fcgid: the program is no gateway's upstream, but a part of this server. */
const statusFor = (failure: Failure): number =>
  failure.kind === "client" ? failure.status : failure.kind === "busy" ? 503 : 500;

/** The program's answer, or the status of a failure, which has been logged. */
export async function callProgram(
  request: Request,
  program: FastCgiProgram,
  { variables, timeoutMs, upload, ...framing }: ProgramCall,
): Promise<Answer | number> {
  const { module, name } = program;
  const errand: Errand = {
    upstream: upstreamOf(program, timeoutMs),
    message: { protocol: "fcgi", module, variables: [...variables], ...framing },
    method: request.method,
    sendsBody: !framing.isAuthorizer && getsBody(request),
    maxBodyBytes: request.settings(directorySettings).maxBodyBytes,
    prefetches: "always",
    forwardsExpectation: false,
    passesInterim: false,
  };
  const answer = await runErrand(request, errand, upload);
  if (!("kind" in answer)) return answer;
  request.log(
    answer.kind === "client" ? "info" : "error",
    module,
    `${name} failed for ${request.uri}: ${answer.cause}`,
  );
  return statusFor(answer);
}
