import {
  type Arguments,
  append,
  DECLINED,
  defineModule,
  OK,
  Option,
  type OutputFilter,
  Refusal,
  type Request,
  Stage,
  textBody,
  type Verdict,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { directoryOf, escapePath } from "../../http/uri.js";
import { chooseVariant } from "./choose.js";
import { findVariants } from "./multiviews.js";
import { addVary, hasNeighbours, listVariants, matchCodingSpelling } from "./respond.js";
import { addAlternates, chooserOf } from "./transparent.js";
import { isTypeMap, readTypeMap } from "./type-map.js";
import type { Variant } from "./variant.js";

type Force = "None" | "Prefer" | "Fallback";

interface Settings {
  readonly priority: readonly string[];
  readonly force: readonly Force[];
  readonly letsProxiesCache: boolean;
}

const EXPIRES_NOTE = "negotiation-expires-now";

/** An HTTP/1.0 cache knows nothing of Vary, so it must not keep the response. */
const expireNow: OutputFilter = {
  stage: Stage.HEADERS + 1,
  apply({ headersOut }, body) {
    if (!headersOut.has("Expires")) headersOut.set("Expires", 0);
    return body;
  },
};

async function lookUpVariant(request: Request, variant: Variant): Promise<Request> {
  const found = variant.found ?? (await request.lookUpFile(variant.name));
  if (found.status !== 200) throw new Refusal(found.status);
  return found;
}

/** Answers with the list of variants. */
function offer(request: Request, variants: readonly Variant[], status: 300 | 406): never {
  addVary(request, variants);
  addAlternates(request, variants);
  if (hasNeighbours(request, variants)) request.errorHeadersOut.set("TCN", "list");
  request.notes.set("error-details", listVariants(variants));
  if (status === 406) request.log("error", "negotiation", `AH00690: no acceptable variant: ${request.filename}`);
  throw new Refusal(status);
}

async function negotiate(request: Request, variants: readonly Variant[], settings: Settings): Promise<Variant> {
  const { priority, force } = settings;
  const policy = { priority, prefers: force.includes("Prefer"), fallsBack: force.includes("Fallback") };
  const chooser = hasNeighbours(request, variants) ? chooserOf(request) : "server";
  const best = chooser === "client" ? undefined : chooseVariant(request, variants, policy);
  if (!best) offer(request, variants, chooser === "server" ? 406 : 300);
  request.explain(undefined, `negotiation chose ${best.name} of ${variants.length} variants`);
  if (hasNeighbours(request, variants)) {
    const found = await lookUpVariant(request, best);
    // RFC 2295 §8.1: a variant must not negotiate in its turn.
    if (isTypeMap(found) || found.errorHeadersOut.has("Content-Location")) throw new Refusal(506);
    request.errorHeadersOut.set("Content-Location", escapePath(best.name));
    request.errorHeadersOut.set("TCN", "choice");
    if (chooser === "serverWithList") addAlternates(request, variants);
  }
  addVary(request, variants);
  const isOnlyFile = variants.length === 1 && best.found !== undefined;
  if (!settings.letsProxiesCache && !isOnlyFile && request.inputs.read("protocol") === "HTTP/1.0")
    request.notes.set(EXPIRES_NOTE, "1");
  return best;
}

async function serveMultiViews(request: Request, filename: string, settings: Settings): Promise<Verdict> {
  const variants = await findVariants(request, filename);
  if (variants.length === 0) return DECLINED;
  const found = await lookUpVariant(request, await negotiate(request, variants, settings));
  const { uri, pathInfo, lazyQuery } = request;
  request.adopt(found);
  request.uri = found.uri === "" ? uri : found.uri + pathInfo;
  request.pathInfo = pathInfo;
  if (found.query === undefined) request.lazyQuery = lazyQuery;
  return OK;
}

function serveBody(request: Request, { type, languages, encoding }: Variant, body: string): number {
  if (!["GET", "HEAD", "POST"].includes(request.method)) return 405;
  if (type.name) request.contentType = type.charset ? `${type.name}; charset=${type.charset}` : type.name;
  if (languages.length > 0) request.contentLanguages = languages;
  request.contentEncoding = encoding ?? request.contentEncoding;
  request.headersOut.set("Accept-Ranges", "bytes");
  request.validators = { etags: [], modifiedSecond: undefined };
  request.body = textBody(body);
  return OK;
}

async function serveTypeMap(request: Request, settings: Settings): Promise<Verdict> {
  const best = await negotiate(request, readTypeMap(request, request.filename ?? ""), settings);
  if (best.body !== undefined) return serveBody(request, best, best.body);
  const { uri, pathInfo } = request;
  const directory = directoryOf(uri.slice(0, uri.length - pathInfo.length));
  return request.redirectInternally(escapePath(directory + best.name + pathInfo), request.lazyQuery);
}

function readForce(args: Arguments, earlier: readonly Force[] = []): Force[] {
  const force = [...earlier, ...args.oneOrMore(() => args.choice("None", "Prefer", "Fallback"))];
  if (force.includes("None") && new Set(force).size > 1) args.fail("None cannot be combined with Prefer or Fallback");
  return force;
}

export default defineModule<Settings>({
  name: "negotiation",
  summary:
    "Chooses the variant that suits a client, by MultiViews or a type map. " +
    "The variables prefer-language, no-gzip and gzip-only-text/html steer it. A client that sends Negotiate " +
    "(RFC 2295) gets the list of variants, unless it sends `*`; unlike httpd, Pinion does not run RVSA/1.0 for it. A negotiated response keeps its file's ETag, which httpd extends.",
  defaults: { priority: [], force: ["Prefer"], letsProxiesCache: false },
  repeat: { priority: append },
  directives: {
    LanguagePriority: {
      summary: "The order of languages where the client's wishes do not decide.",
      syntax: "language ...",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ priority: args.oneOrMore().map(lowerCase) }),
    },
    ForceLanguagePriority: {
      summary: "Whether LanguagePriority settles ties (Prefer), and applies when no language suits (Fallback).",
      syntax: "None|Prefer|Fallback [Prefer|Fallback]",
      default: "Prefer",
      context: "anywhere",
      override: "FileInfo",
      read: (args, section) => ({ force: readForce(args, section.force) }),
    },
    CacheNegotiatedDocs: {
      summary: "Whether HTTP/1.0 proxies may cache negotiated responses.",
      syntax: "On|Off",
      default: "Off",
      context: "server",
      read: (args) => ({ letsProxiesCache: args.flag() }),
    },
  },
  order: { type: -10 },
  type(request, settings) {
    const { file, filenameText } = request;
    if (file || !filenameText?.startsWith("/") || !request.hasOption(Option.MultiViews)) return DECLINED;
    return serveMultiViews(request, filenameText.toString(), settings);
  },
  fixups: matchCodingSpelling,
  insertFilters(request) {
    if (request.notes.has(EXPIRES_NOTE) || request.previous?.notes.has(EXPIRES_NOTE)) request.filters.push(expireNow);
  },
  handler: (request, settings) => (isTypeMap(request) ? serveTypeMap(request, settings) : DECLINED),
});
