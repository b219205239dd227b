import {
  type Answer,
  type Arguments,
  acceptGatewayAnswer,
  applyGatewayHead,
  defineModule,
  type Errand,
  fieldOf,
  type Module,
  OK,
  overrideGatewayError,
  type Request,
  redirectLocally,
  runSubrequest,
  scriptUpload,
  statusGiven,
  variableStencils,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { percentDecode } from "../../http/uri.js";
import { isOverridden, PROXY_SCHEMES, type Route, scriptErrand } from "../proxy/api.js";

/** The names of response headers; undefined where the feature is off. */
interface Settings {
  readonly sendfileField: string | undefined;
  readonly redirectField: string | undefined;
}

async function sendFile(request: Request, filename: string): Promise<number> {
  const found = await runSubrequest(await request.lookUpFile(filename));
  if (found.status !== 200 || found.file?.kind !== "file") {
    request.log("error", "proxy_scgi", `AH00864: cannot send ${filename}: it is missing, or access to it is denied`);
    return 500;
  }
  request.contentType ??= found.contentType;
  request.body = found.body;
  return OK;
}

function accept(request: Request, route: Route, answer: Answer): number | Promise<number> {
  const { sendfileField, redirectField } = request.settings(scgi);
  if (isOverridden(answer.status, route.settings)) return overrideGatewayError(request, answer);
  const filename = sendfileField && fieldOf(request, answer, sendfileField);
  const mayRedirect = redirectField !== "location" || answer.status === 200;
  const location = mayRedirect && redirectField ? fieldOf(request, answer, redirectField) : undefined;
  if (!filename && !location?.startsWith("/")) return acceptGatewayAnswer(request, answer);
  request.inputs.forbidCaching("the application names what answers it");
  applyGatewayHead(request, answer, filename ? sendfileField : redirectField);
  if (!filename) return redirectLocally(request, location as string);
  request.status = statusGiven(answer) ?? request.status;
  return sendFile(request, filename);
}

async function describe(request: Request, route: Route): Promise<Errand> {
  const filename = `proxy:scgi://${route.backend.address.authority}${route.path}`;
  const pathInfo = request.env.has("proxy-scgi-pathinfo") ? percentDecode(route.path) : request.pathInfo;
  const variables = await variableStencils(request, { filename, pathInfo });
  for (const name of ["SCGI", "GATEWAY_INTERFACE"]) variables.delete(name);
  return scriptErrand(request, route, "scgi", variables);
}

function readField(args: Arguments, usual: string): string | undefined {
  if (args.accept("Off")) return undefined;
  return args.accept("On") ? usual : lowerCase(args.word());
}

const scgi: Module<Settings> = defineModule<Settings>({
  name: "proxy_scgi",
  summary:
    "Passes requests to SCGI applications. SCGI has no end marker, so a response without a length that is cut short looks complete.",
  isOnDemand: "handlers",
  defaults: { sendfileField: undefined, redirectField: "location" },
  provides: [PROXY_SCHEMES.provide("scgi", { describe, upload: scriptUpload, accept })],
  directives: {
    ProxySCGISendfile: {
      summary: "Lets the application name a file to send in place of its output. On means the header X-Sendfile.",
      syntax: "On|Off|header",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ sendfileField: readField(args, "x-sendfile") }),
    },
    ProxySCGIInternalRedirect: {
      summary: "Lets the application name a URL path to answer with. On means the header Location, with status 200.",
      syntax: "On|Off|header",
      default: "On",
      context: "anywhere",
      read: (args) => ({ redirectField: readField(args, "location") }),
    },
  },
});

export default scgi;
