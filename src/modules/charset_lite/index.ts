import {
  type Arguments,
  defineModule,
  forgetBodyLength,
  hasBody,
  INPUT_FILTERS,
  type Module,
  OUTPUT_FILTERS,
  type OutputFilter,
  Refusal,
  type Request,
  Stage,
} from "../../api/index.js";
import { bytesOf } from "../../api/pieces.js";
import { lowerCase } from "../../http/bytes.js";
import { isKnown, translate } from "./translate.js";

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

const XLATEOUT: OutputFilter = {
  stage: Stage.CONTENT,
  apply(request, body) {
    const charsets = charsetsOf(request);
    const isText = /^(text|message)\//i.test(request.contentType ?? "");
    if (!charsets || !(isText || request.settings(charsetLite).translatesAll)) return body;
    request.explain(undefined, `translated from ${charsets.join(" to ")}`);
    request.headersOut.unset("Content-Length");
    return translate(request, body, { what: "response", from: charsets[0], to: charsets[1] }) ?? body;
  },
};

function translateRequest(request: Request, body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const charsets = charsetsOf(request);
  if (!charsets || translated.has(request) || !["POST", "PUT"].includes(request.method) || !hasBody(request))
    return body;
  translated.add(request);
  forgetBodyLength(request);
  const [to, from] = charsets;
  const result = translate(request, { kind: "stream", segments: body }, { what: "request", from, to });
  if (!result) throw new Refusal(500);
  return bytesOf(result);
}

function readCharsetName(args: Arguments): string {
  const name = args.word();
  if (!isKnown(name)) args.warn(`the character set "${name}" is not known, so responses are sent as they are`);
  return name;
}

function readOption(args: Arguments): Partial<Settings> {
  const option = args.choice("ImplicitAdd", "NoImplicitAdd", "TranslateAllMimeTypes", "NoTranslateAllMimeTypes");
  return { [option.endsWith("Add") ? "addsItself" : "translatesAll"]: !option.startsWith("No") };
}

const WHERE = { context: "anywhere", override: "FileInfo" } as const;

const charsetLite: Module<Settings> = defineModule<Settings>({
  name: "charset_lite",
  isOnDemand: true,
  summary:
    "Translates responses (XLATEOUT) and the bodies of POST and PUT (XLATEIN) between character sets. " +
    "For one that iconv-lite lacks, such as EBCDIC or ISO-2022, each body goes through the system's iconv program.",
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
