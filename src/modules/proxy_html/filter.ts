import { codingsOf } from "../../api/compression.js";
import { type Body, OUTPUT_FILTERS, type Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { forbidsContent } from "../../http/status.js";
import { fromUtf8, isPlainContent, metaElements, Page, toUtf8, xml2enc } from "../xml2enc/api.js";
import { type DocType, type Edit, type Edits, Rewriter } from "./rewriter.js";
import { interpolate, mapCode, mapLink, type Rule } from "./url-map.js";

export interface HtmlSettings {
  readonly isEnabled: boolean;
  readonly rules: readonly Rule[];
  /** Each is an element, a space and an attribute. */
  readonly links: ReadonlySet<string>;
  readonly events: ReadonlySet<string>;
  readonly isExtended: boolean;
  readonly interpolates: boolean;
  readonly readsMeta: boolean;
  readonly stripsComments: boolean;
  readonly docType: DocType | undefined;
  readonly fixups: readonly ("lowercase" | "dospath" | "reset")[];
  readonly charsetOut: string | undefined;
  readonly maxBytes: number;
}

/** These describe the message, which the page knows nothing about. */
const FRAMING_FIELD =
  /^(content-(type|length|encoding|range)|transfer-encoding|connection|keep-alive|upgrade|trailer)$/i;

const isXhtml = (request: Request): boolean => /^application\/xhtml\+xml/i.test(request.contentType ?? "");

const isWanted = (request: Request): boolean =>
  request.env.has("PROXY_HTML_FORCE") ||
  (request.filenameText?.startsWith("proxy:") === true &&
    (/^text\/html/i.test(request.contentType ?? "") || isXhtml(request)));

function promoteMeta(request: Request, start: string): void {
  for (const { "http-equiv": name = "", content } of metaElements(start)) {
    if (content === undefined || !/^[\w-]+$/.test(name) || FRAMING_FIELD.test(name)) continue;
    if (/^[\t -~\x80-\xff]*$/.test(content)) request.headersOut.set(name, content);
  }
}

function editsFor(request: Request, settings: HtmlSettings, rules: readonly Rule[]): Edits {
  const { links, events, isExtended, fixups, stripsComments, docType, maxBytes } = settings;
  const editEvent: Edit = (code) => mapCode(rules, code, "e");
  const editLink: Edit = (link) => {
    const mapped = mapLink(rules, link);
    const slashed = fixups.includes("dospath") ? mapped.replaceAll("\\", "/") : mapped;
    return fixups.includes("lowercase") ? lowerCase(slashed) : slashed;
  };
  return {
    attribute(element, name) {
      if (links.has(`${element} ${name}`)) return editLink;
      return isExtended && events.has(name) ? editEvent : undefined;
    },
    code: isExtended ? (code) => mapCode(rules, code, "c") : undefined,
    stripsComments,
    docType,
    isXhtml: isXhtml(request),
    maxBytes,
    onOversize: () =>
      request.log("warn", "proxy_html", `part of ${request.uri} is not rewritten: it exceeds ProxyHTMLMaxBufSize`),
  };
}

export async function rewritePage(request: Request, encoded: Body, settings: HtmlSettings): Promise<Body> {
  if (!isWanted(request) || forbidsContent(request.status)) return encoded;
  const outputFilters = request.exchange.engine.configuration.catalog.extensions(OUTPUT_FILTERS);
  const body = (await outputFilters.get("inflate")?.apply(request, encoded)) ?? encoded;
  if (!isPlainContent(request)) {
    const codings = codingsOf(request).join(", ");
    if (codings)
      request.log(
        "warn",
        "proxy_html",
        `${request.uri} is not rewritten, as it is encoded with ${codings}; use: RequestHeader unset Accept-Encoding`,
      );
    return body;
  }

  const page = new Page(body);
  const charsets = request.settings(xml2enc);
  const defaultCharset = outputFilters.has("xml2enc") ? charsets.defaultCharset : "utf-8";
  const charsetIn = await toUtf8(request, page, { ...charsets, defaultCharset });
  if (settings.readsMeta) promoteMeta(request, await page.start());
  const rules = settings.interpolates ? await interpolate(request, settings.rules) : settings.rules;
  for (const { origin, from, to } of rules) request.explain(origin, `links to ${from} become ${to}`);
  page.convert(new Rewriter(editsFor(request, settings, rules)));
  const { charsetOut } = settings;
  if (charsetIn && charsetOut) fromUtf8(request, page, charsetOut === "*" ? charsetIn : charsetOut);
  return page.toBody(request);
}
