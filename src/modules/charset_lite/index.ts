import iconv from "iconv-lite";
import {
  type Arguments,
  type Body,
  chunksOf,
  defineModule,
  FLUSH,
  forgetBodyLength,
  hasBody,
  INPUT_FILTERS,
  type Module,
  OUTPUT_FILTERS,
  type OutputFilter,
  Refusal,
  type Request,
  type Segment,
  Stage,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { Recoder } from "./recoder.js";

interface Settings {
  readonly source: string | undefined;
  readonly target: string | undefined;
  readonly addsItself: boolean;
  readonly translatesAll: boolean;
}

/** The requests whose bodies are translated already, since the filter can be both named and implied. */
const translated = new WeakSet<Request>();

function charsetsOf(request: Request): readonly [source: string, target: string] | undefined {
  const { source, target } = request.settings(charsetLite);
  if (source === undefined || target === undefined || lowerCase(source) === lowerCase(target)) return undefined;
  return request.filenameText?.startsWith("proxy:") ? undefined : [source, target];
}

/** Without a piece, it gives the last bytes. */
function recode(request: Request, recoder: Recoder, what: "request" | "response", piece?: Uint8Array): Uint8Array {
  try {
    return piece ? recoder.write(piece) : recoder.end();
  } catch (error) {
    request.log("error", "charset_lite", `cannot translate the ${what}'s body: ${(error as Error).message}`);
    throw new Refusal(what === "request" ? 400 : 500);
  }
}

async function* recodedResponse(request: Request, body: Body, recoder: Recoder): AsyncGenerator<Segment> {
  for await (const chunk of chunksOf(body)) yield chunk === FLUSH ? FLUSH : recode(request, recoder, "response", chunk);
  yield recode(request, recoder, "response");
}

const XLATEOUT: OutputFilter = {
  stage: Stage.CONTENT,
  apply(request, body) {
    const charsets = charsetsOf(request);
    const isText = /^(text|message)\//i.test(request.contentType ?? "");
    if (!charsets || !(isText || request.settings(charsetLite).translatesAll)) return body;
    request.explain(undefined, `translated from ${charsets.join(" to ")}`);
    request.headersOut.unset("Content-Length");
    return { kind: "stream", segments: recodedResponse(request, body, new Recoder(...charsets)) };
  },
};

async function* recodedRequest(
  request: Request,
  body: AsyncIterable<Uint8Array>,
  recoder: Recoder,
): AsyncGenerator<Uint8Array> {
  const recoded = (piece?: Uint8Array): Uint8Array[] =>
    [recode(request, recoder, "request", piece)].filter(({ length }) => length > 0);
  for await (const piece of body) yield* recoded(piece);
  yield* recoded();
}

function translateRequest(request: Request, body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const charsets = charsetsOf(request);
  if (!charsets || translated.has(request) || !["POST", "PUT"].includes(request.method) || !hasBody(request))
    return body;
  translated.add(request);
  forgetBodyLength(request);
  return recodedRequest(request, body, new Recoder(charsets[1], charsets[0]));
}

function readCharsetName(args: Arguments): string {
  const name = args.word();
  const isKnown: boolean = iconv.encodingExists(name) && !/^(hex|base64)$/i.test(name);
  return isKnown ? name : args.fail(`Pinion cannot translate the character set "${name}"`);
}

function readOption(args: Arguments): Partial<Settings> {
  const option = args.choice("ImplicitAdd", "NoImplicitAdd", "TranslateAllMimeTypes", "NoTranslateAllMimeTypes");
  return { [option.endsWith("Add") ? "addsItself" : "translatesAll"]: !option.startsWith("No") };
}

const WHERE = { context: "anywhere", override: "FileInfo" } as const;

const charsetLite: Module<Settings> = defineModule<Settings>({
  name: "charset_lite",
  summary:
    "Translates responses (XLATEOUT) and the bodies of POST and PUT (XLATEIN) between character sets. " +
    "It knows those of iconv-lite, which has no EBCDIC or ISO-2022.",
  idlesByDefault: true,
  defaults: { source: undefined, target: undefined, addsItself: true, translatesAll: false },
  provides: [
    OUTPUT_FILTERS.provide("XLATEOUT", XLATEOUT),
    INPUT_FILTERS.provide("XLATEIN", { apply: translateRequest }),
  ],
  directives: {
    CharsetSourceEnc: {
      summary: "The character set that files and scripts use.",
      syntax: "charset",
      ...WHERE,
      read: (args) => ({ source: readCharsetName(args) }),
    },
    CharsetDefault: {
      summary: "The character set that clients get and send. It does not change Content-Type.",
      syntax: "charset",
      ...WHERE,
      read: (args) => ({ target: readCharsetName(args) }),
    },
    CharsetOptions: {
      summary: "Whether the filters add themselves, and whether types besides text/* and message/* are translated.",
      syntax: "[No]ImplicitAdd|[No]TranslateAllMimeTypes ...",
      default: "ImplicitAdd NoTranslateAllMimeTypes",
      ...WHERE,
      read: (args) => Object.assign({}, ...args.oneOrMore(() => readOption(args))),
    },
  },
  order: { insertFilters: 30 },
  insertFilters(request, { addsItself }) {
    if (!addsItself || !charsetsOf(request)) return;
    if (!request.filters.includes(XLATEOUT)) request.filters.push(XLATEOUT);
    request.addInputFilter("XLATEIN");
  },
});

export default charsetLite;
