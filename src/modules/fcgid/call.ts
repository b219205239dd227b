import {
  callProgram,
  type FastCgiProgram,
  type ProgramCall,
  programVariables,
  USUAL_LIMITS,
} from "../../api/fastcgi-program.js";
import { type Answer, headerStencil, type Request, type VariableStencils } from "../../api/index.js";
import { upperCase } from "../../http/bytes.js";
import { directoryOf } from "../../http/uri.js";
import { asOwner } from "../suexec/api.js";
import type { Command, Settings } from "./settings.js";

const HOP_BY_HOP = ["HTTP_KEEP_ALIVE", "HTTP_TE", "HTTP_TRAILER", "HTTP_UPGRADE"];
const USUAL_PATH = "/bin:/usr/bin:/usr/local/bin";

export async function variablesFor(request: Request, { passedHeaders }: Settings): Promise<VariableStencils> {
  const variables = await programVariables(request);
  for (const name of passedHeaders.filter((header) => request.headersIn.has(header))) {
    const value = headerStencil(request, name);
    variables.set(name.replace(/\W/g, "_"), value).set(`HTTP_${upperCase(name).replace(/\W/g, "_")}`, value);
  }
  for (const name of HOP_BY_HOP) variables.delete(name);
  return variables.set("HTTP_CONNECTION", ["close"]);
}

function programFor(request: Request, [file, ...args]: Command, settings: Settings): FastCgiProgram {
  const run = asOwner(request, file, args);
  const path = request.exchange.engine.configuration.snapshot.state.environment.get("PATH") ?? USUAL_PATH;
  const limits = Object.keys(USUAL_LIMITS).map((key) => [key, Reflect.get(settings, key)]);
  return {
    module: "fcgid",
    name: file,
    // As in mod_fcgid, each host has processes of its own, and so has a script that has been replaced.
    distinction: `${request.server.name} ${file === request.filename ? request.file?.inode : ""}`,
    command: [run.file, ...run.args],
    directory: directoryOf(file),
    environment: { PATH: path, ...Object.fromEntries(settings.environment) },
    inheritsEnvironment: false,
    files: {},
    isShared: false,
    limits: Object.fromEntries(limits),
  };
}

/** The command's answer, or the status of a failure. */
export function call(
  request: Request,
  command: Command,
  general: Settings,
  details: Omit<ProgramCall, "timeoutMs">,
): Promise<Answer | number> {
  const settings = { ...general, ...general.commands.get(command[0]) };
  return callProgram(request, programFor(request, command, settings), {
    ...details,
    unfoldsLines: true,
    timeoutMs: settings.ioTimeoutMs,
  });
}
