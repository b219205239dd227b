import { append, DECLINED, defineModule, overlay } from "../../api/index.js";
import { handlerOf } from "../../api/scripts.js";
import { authenticate, checkAs } from "./checks.js";
import { directives } from "./directives.js";
import { respond } from "./respond.js";
import { DEFAULTS, type Settings } from "./settings.js";

export default defineModule<Settings>({
  name: "fcgid",
  summary: "Starts FastCGI programs as they are needed, keeps them running, and passes requests to them (see php.md).",
  needsLoadModule: true,
  idlesByDefault: ["access", "authentication", "authorization"],
  defaults: DEFAULTS,
  merge: { wrappers: overlay, commands: overlay, environment: overlay, passedHeaders: append },
  directives,
  // Before auth_basic, which would refuse a user that it does not know.
  order: { authentication: -1 },
  access: checkAs("AccessChecker"),
  authentication: authenticate,
  authorization: checkAs("Authorizer"),
  handler: (request, settings) => (handlerOf(request) === "fcgid-script" ? respond(request, settings) : DECLINED),
});
