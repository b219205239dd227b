import { type Body, defineModule, type Module, Option, OUTPUT_FILTERS, type Request, Stage } from "../../api/index.js";
import { formatHttpDate } from "../../http/date.js";
import { inheritedVariables, Page } from "./page.js";
import { render } from "./render.js";
import { defaults, directives, type Settings } from "./settings.js";
import { Variables } from "./variables.js";

const OWNER_EXECUTES = 0o100;
const GROUP_EXECUTES = 0o010;

const hasMode = ({ file }: Request, bit: number): boolean => ((file?.mode ?? 0) & bit) !== 0;

/** What describes the page's own file does not describe the page. */
function dropValidators(request: Request, { xBitHack, keepsEtag, keepsLastModified }: Settings): void {
  const { headersOut, validators, file } = request;
  const isDatedByFile = xBitHack === "full" && hasMode(request, GROUP_EXECUTES);
  request.validators =
    isDatedByFile && validators ? { ...validators, etags: keepsEtag ? validators.etags : [] } : undefined;
  headersOut.unset("Content-MD5");
  // As in httpd, a parsed page is sent whole.
  request.headersIn.set("Range", undefined);
  if (!keepsEtag) request.notes.set("no-etag", "");
  if (!keepsLastModified && !isDatedByFile) headersOut.unset("Last-Modified");
  else if (file && !headersOut.has("Last-Modified"))
    headersOut.set("Last-Modified", formatHttpDate(Math.floor(file.modifiedMicros / 1e6)));
}

async function parse(request: Request, body: Body): Promise<Body> {
  if (!request.hasOption(Option.IncludesNOEXEC)) {
    request.log("warn", "include", `AH01374: not parsed without Options Includes or IncludesNOEXEC: ${request.uri}`);
    return body;
  }
  const settings = request.settings(include);
  request.explain(undefined, "the content is parsed for server-side includes");
  dropValidators(request, settings);
  const variables = inheritedVariables.get(request) ?? (await Variables.of(request, settings.timeFormat));
  if (variables.request !== request) variables.adoptQuery(request);
  return { kind: "stream", segments: render(new Page(request, settings, variables), body) };
}

const isMarkedExecutable = (request: Request): boolean =>
  request.hasOption(Option.IncludesNOEXEC) &&
  hasMode(request, OWNER_EXECUTES) &&
  request.contentType?.startsWith("text/html") === true;

const include: Module<Settings> = defineModule<Settings>({
  name: "include",
  summary: "Server-side includes. A page is cached under the parts and variables that it uses.",
  defaults,
  directives,
  provides: [OUTPUT_FILTERS.provide("INCLUDES", { stage: Stage.CONTENT, apply: parse })],
  order: { fixups: 10 },
  fixups(request, { xBitHack }) {
    if (request.handler === "server-parsed") {
      request.contentType ||= "text/html";
      request.handler = "default-handler";
    } else if (xBitHack === "off" || !isMarkedExecutable(request)) return;
    request.addFilter("INCLUDES");
  },
});

export default include;
