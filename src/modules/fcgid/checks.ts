/** Programs in the role of authorizer: the FastCGI Specification 1.0, §6.3. */
import { authTypeOf, challenge, readBasicCredentials } from "../../api/auth/realm.js";
import { applyGatewayHead, DECLINED, type MaybePromise, OK, type Request, type Verdict } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { call, variablesFor } from "./call.js";
import type { Command, Role, Settings } from "./settings.js";

const ROLE_NAMES = { AccessChecker: "ACCESS_CHECKER", Authenticator: "AUTHENTICATOR", Authorizer: "AUTHORIZER" };
const PREFIX = "variable-";

/** Such as a cookie or a challenge. The content is not the authorizer's. */
const isForClient = (key: string): boolean =>
  !key.startsWith(PREFIX) && !/^(content-|location$|etag$|last-modified$)/.test(key);

async function ask(
  request: Request,
  role: Role,
  command: Command,
  settings: Settings,
  password?: string,
): Promise<Verdict> {
  request.inputs.forbidCaching("a program decides who may have it");
  request.explain(undefined, `would ask the FastCGI program ${command[0]}, which is taken to agree`);
  if (request.exchange.steps) return OK;
  const variables = await variablesFor(request, settings);
  for (const name of ["PATH_INFO", "PATH_TRANSLATED", "SCRIPT_NAME"]) variables.delete(name);
  variables.set("FCGI_APACHE_ROLE", [ROLE_NAMES[role]]);
  if (password !== undefined) variables.set("REMOTE_PASSWD", [password]);
  const answer = await call(request, command, settings, { variables, trustsLength: false, isAuthorizer: true });
  const isFailure = typeof answer === "number";
  if (!isFailure) applyGatewayHead(request, { ...answer, fields: answer.fields.filter(({ key }) => isForClient(key)) });
  if (!isFailure && answer.status === 200 && !answer.fields.some(({ key }) => key === "location")) {
    for (const field of answer.fields)
      if (field.key.startsWith(PREFIX))
        request.env.set(field.name.slice(PREFIX.length), request.headersOut.textOf(field));
    return OK;
  }
  if (!isFailure) request.log("error", "fcgid", `Fcgid${role} refused ${request.uri} with status ${answer.status}`);
  if (!settings[`is${role}Authoritative`]) return DECLINED;
  if (isFailure) return answer;
  return role === "AccessChecker" ? 401 : challenge(request);
}

export const checkAs =
  (role: "AccessChecker" | "Authorizer") =>
  (request: Request, settings: Settings): MaybePromise<Verdict> => {
    const command = settings[role];
    return command && ask(request, role, command, settings);
  };

export function authenticate(request: Request, settings: Settings): MaybePromise<Verdict> {
  const type = authTypeOf(request);
  if (!settings.Authenticator || lowerCase(type ?? "") !== "basic") return DECLINED;
  const credentials = readBasicCredentials(request);
  if (!credentials) return challenge(request);
  request.user = credentials[0];
  request.authType = type;
  return ask(request, "Authenticator", settings.Authenticator, settings, credentials[1]);
}
