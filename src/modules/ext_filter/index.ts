import {
  type Arguments,
  type Body,
  defineModule,
  escapeForShell,
  forgetBodyLength,
  GatewayFault,
  type GatewayOutput,
  gatewayVariables,
  hasBody,
  INPUT_FILTERS,
  type Module,
  OUTPUT_FILTERS,
  type Pieces,
  Refusal,
  type Request,
  runProgram,
  serverSettings,
  sizeOf,
} from "../../api/index.js";
import { bytesOf } from "../../api/pieces.js";
import { lowerCase } from "../../http/bytes.js";
import { mediaTypeOf } from "../../http/fields.js";
import { forbidsContent } from "../../http/status.js";
import { directoryOf, percentDecode } from "../../http/uri.js";
import { type Definition, readDefinition } from "./definition.js";

interface Settings {
  readonly names: readonly string[];
  readonly logsStderr: boolean;
  readonly removesOnFailure: boolean;
}

/** Also says whether the program is to run now, which it never is under `pinion explain`. */
function applies(request: Request, definition: Definition, type: string | undefined): boolean {
  const { inType, enablingVariable, disablingVariable } = definition;
  if (inType !== undefined && lowerCase(inType) !== lowerCase(mediaTypeOf(type ?? ""))) return false;
  if (enablingVariable !== undefined && !request.env.has(enablingVariable)) return false;
  if (disablingVariable !== undefined && request.env.has(disablingVariable)) return false;
  request.inputs.forbidCaching("a program filters it");
  request.explain(definition.origin, `would filter through ${definition.file}`);
  return !request.exchange.steps;
}

/** Undefined if the program cannot start and the request is to go on without it. */
async function start(request: Request, definition: Definition, input: Pieces): Promise<GatewayOutput | undefined> {
  const { name, file, args } = definition;
  const { logsStderr, removesOnFailure } = request.settings(extFilter);
  const variables = await gatewayVariables(request);
  variables.set("DOCUMENT_URI", request.uri).set("DOCUMENT_PATH_INFO", request.pathInfo);
  if (request.query !== undefined)
    variables.set("QUERY_STRING_UNESCAPED", escapeForShell(percentDecode(request.query)));
  try {
    return await runProgram(request, {
      file,
      args,
      directory: directoryOf(file),
      variables,
      input,
      timeoutMs: request.settings(serverSettings).timeoutMs,
      logError: (line) => logsStderr && request.log("error", "ext_filter", `stderr from ${file}: ${line}`),
    });
  } catch (error) {
    if (!(error instanceof GatewayFault)) throw error;
    request.log("error", "ext_filter", `AH01458: the filter ${name}, ${file}: ${error.message}`);
    if (removesOnFailure) return undefined;
    throw new Refusal(500);
  }
}

async function filterResponse(request: Request, body: Body, definition: Definition): Promise<Body> {
  if (forbidsContent(request.status) || !applies(request, definition, request.contentType)) return body;
  const output = await start(request, definition, bytesOf(body));
  if (!output) return body;
  request.contentType = definition.outType ?? request.contentType;
  if (!definition.preservesLength) request.headersOut.unset("Content-Length");
  return output.toBody(definition.preservesLength && request.method !== "HEAD" ? sizeOf(body) : undefined);
}

async function* piped(request: Request, body: Pieces, definition: Definition): AsyncGenerator<Uint8Array> {
  const output = await start(request, definition, body);
  if (!output) return yield* body;
  for (let piece = await output.read(); piece; piece = await output.read()) yield piece;
}

function filterRequest(request: Request, body: AsyncIterable<Uint8Array>, definition: Definition): typeof body {
  if (!hasBody(request) || !applies(request, definition, request.headersIn.get("Content-Type"))) return body;
  if (definition.outType !== undefined) request.headersIn.set("Content-Type", definition.outType);
  // A wrong promise to preserve the length must not reach an upstream as the body's framing.
  forgetBodyLength(request);
  return piped(request, body, definition);
}

function define(args: Arguments, { names = [] }: Partial<Settings>): Partial<Settings> {
  const definition = readDefinition(args);
  const { name, stage, isInput } = definition;
  if (names.includes(name)) args.fail(`the filter ${name} is already defined`);
  args.catalog.define(
    isInput
      ? INPUT_FILTERS.provide(name, { apply: (request, body) => filterRequest(request, body, definition) })
      : OUTPUT_FILTERS.provide(name, { stage, apply: (request, body) => filterResponse(request, body, definition) }),
  );
  return { names: [...names, name] };
}

const OPTIONS = {
  LogStderr: { logsStderr: true },
  NoLogStderr: { logsStderr: false },
  "Onfail=abort": { removesOnFailure: false },
  "Onfail=remove": { removesOnFailure: true },
} as const;

const readOption = (args: Arguments): Partial<Settings> =>
  OPTIONS[args.choice("LogStderr", "NoLogStderr", "Onfail=abort", "Onfail=remove")];

const extFilter: Module<Settings> = defineModule<Settings>({
  name: "ext_filter",
  summary: "Passes a response or a request's body through a program. Such a response is never cached.",
  defaults: { names: [], logsStderr: false, removesOnFailure: false },
  directives: {
    ExtFilterDefine: {
      summary:
        "Names a filter that runs a program, without a shell, in the program's directory. For mode=input, outtype " +
        "sets the request's type, the length is always measured, and ftype does not change the order.",
      syntax:
        "name cmd=command [mode=input|output] [intype=type] [outtype=type] [PreservesContentLength] [ftype=number] " +
        "[enableenv=variable] [disableenv=variable]",
      context: "server",
      read: define,
    },
    ExtFilterOptions: {
      summary: "Whether a program's standard error is logged, and whether to go on without one that cannot start.",
      syntax: "LogStderr|NoLogStderr|Onfail=abort|Onfail=remove ...",
      default: "NoLogStderr Onfail=abort",
      context: "directory",
      override: [],
      read: (args) => Object.assign({}, ...args.oneOrMore(() => readOption(args))),
    },
  },
});

export default extFilter;
