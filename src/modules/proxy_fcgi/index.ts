import {
  type Arguments,
  acceptGatewayAnswer,
  append,
  compileCondition,
  compileTemplate,
  defineModule,
  type Module,
  overrideGatewayError,
  scriptUpload,
} from "../../api/index.js";
import { isOverridden, PROXY_SCHEMES, type Scheme, scriptErrand } from "../proxy/api.js";
import { type Override, type Settings, variablesFor } from "./variables.js";

const scheme: Scheme = {
  describe: async (request, route) =>
    scriptErrand(request, route, "fcgi", await variablesFor(request, route, request.settings(fcgi))),
  upload: scriptUpload,
  accept: (request, { settings }, answer) =>
    isOverridden(answer.status, settings)
      ? overrideGatewayError(request, answer)
      : acceptGatewayAnswer(request, answer),
};

function readOverride(args: Arguments): Override {
  const { place } = args;
  const condition = compileCondition(args.word(), { place, needsGroups: true });
  const name = args.word();
  if (!name.startsWith("!")) return { condition, name, value: compileTemplate(args.optional() ?? "", { place }) };
  return { condition, name: name.slice(1), value: undefined };
}

const fcgi: Module<Settings> = defineModule<Settings>({
  name: "proxy_fcgi",
  summary:
    "Passes requests to FastCGI applications, such as PHP-FPM. Unlike httpd, it serves a nocanon URL that has a query, and through a balancer the path in SCRIPT_FILENAME begins with one slash rather than two.",
  isOnDemand: "handlers",
  defaults: { isFpm: true, overrides: [] },
  merge: { overrides: append },
  provides: [PROXY_SCHEMES.provide("fcgi", scheme)],
  directives: {
    ProxyFCGIBackendType: {
      summary: 'FPM gets a SCRIPT_FILENAME that starts with "proxy:fcgi://", and GENERIC a plain path.',
      syntax: "FPM|GENERIC",
      default: "FPM",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ isFpm: args.choice("FPM", "GENERIC") === "FPM" }),
    },
    ProxyFCGISetEnvIf: {
      summary: "Sets or unsets a variable just before it is sent. The value is a string expression.",
      syntax: "condition [!]name [value]",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ overrides: [readOverride(args)] }),
    },
  },
});

export default fcgi;
