import {
  type Arguments,
  append,
  associative,
  type Directive,
  defineModule,
  type Module,
  OUTPUT_FILTERS,
  type OutputFilter,
  Stage,
  withoutEffect,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { readCharset } from "../xml2enc/api.js";
import { type HtmlSettings, rewritePage } from "./filter.js";
import type { DocType } from "./rewriter.js";
import { type Rule, readRule } from "./url-map.js";

const DOC_TYPES = {
  html: '"-//W3C//DTD HTML 4.01//EN" "http://www.w3.org/TR/html4/strict.dtd"',
  htmlLegacy: '"-//W3C//DTD HTML 4.01 Transitional//EN" "http://www.w3.org/TR/html4/loose.dtd"',
  xhtml: '"-//W3C//DTD XHTML 1.0 Strict//EN" "http://www.w3.org/TR/xhtml1/DTD/xhtml1-strict.dtd"',
  xhtmlLegacy: '"-//W3C//DTD XHTML 1.0 Transitional//EN" "http://www.w3.org/TR/xhtml1/DTD/xhtml1-transitional.dtd"',
};

function readDocType(args: Arguments): DocType {
  const word = args.word();
  const name = lowerCase(word);
  const form = lowerCase(args.countLeft() > 0 ? args.word() : "");
  if (name === "html5") return { declaration: "<!DOCTYPE html>\n", isXml: false };
  if (name !== "html" && name !== "xhtml") return { declaration: word, isXml: form.startsWith("x") };
  const identifiers = DOC_TYPES[form === "legacy" ? (`${name}Legacy` as const) : name];
  return { declaration: `<!DOCTYPE html PUBLIC ${identifiers}>\n`, isXml: name === "xhtml" };
}

/** As in httpd, a fixup is known by its first letters. */
function readFixup(args: Arguments): HtmlSettings["fixups"] {
  const word = args.word();
  const start = lowerCase(word).replace(/^case/, "low").slice(0, 3);
  const fixups = (["lowercase", "dospath", "reset"] as const).filter((name) => name.slice(0, 3) === start);
  if (fixups.length === 0) args.warn(`ProxyHTMLFixups: "${word}" is not lowercase, dospath or reset`);
  return fixups;
}

const mergeRules = (outer: readonly Rule[], inner: readonly Rule[]): readonly Rule[] =>
  outer.length > 0 && inner.length > 0 ? append(outer, inner).toReversed() : append(outer, inner);

const union = (first: ReadonlySet<string>, second: ReadonlySet<string>) => new Set([...first, ...second]);

const toggle = (key: keyof HtmlSettings, summary: string): Directive<HtmlSettings> => ({
  summary,
  syntax: "On|Off",
  default: "Off",
  context: "anywhere",
  read: (args) => ({ [key]: args.flag() }),
});

const filter: OutputFilter = {
  stage: Stage.CONTENT,
  apply: (request, body) => rewritePage(request, body, request.settings(proxyHtml)),
};

const proxyHtml: Module<HtmlSettings> = defineModule<HtmlSettings>({
  name: "proxy_html",
  isOnDemand: true,
  summary:
    "Rewrites the links in proxied pages, as the output filter proxy-html. Unlike httpd, Pinion leaves the rest of " +
    "the markup as it is, and inflates a gzip-encoded page unasked if mod_deflate is loaded. It sends a rewritten page whole, whatever Range asks.",
  idlesByDefault: true,
  defaults: {
    isEnabled: false,
    rules: [],
    links: new Set(),
    events: new Set(),
    isExtended: false,
    interpolates: false,
    readsMeta: false,
    stripsComments: false,
    docType: undefined,
    fixups: [],
    charsetOut: undefined,
    maxBytes: 2 ** 20,
  },
  merge: { rules: mergeRules, fixups: (outer, inner) => (inner.includes("reset") ? inner : append(outer, inner)) },
  repeat: { rules: append, fixups: append, links: associative(union), events: associative(union) },
  provides: [OUTPUT_FILTERS.provide("proxy-html", filter)],
  directives: {
    ProxyHTMLEnable: toggle(
      "isEnabled",
      "Rewrites proxied HTML and XHTML, or any response if PROXY_HTML_FORCE is set.",
    ),
    ProxyHTMLExtended: toggle("isExtended", "Applies the rules to scripts, styles, comments and event attributes too."),
    ProxyHTMLInterp: toggle("interpolates", "Makes the rules' conditions, and their flags V and v, take effect."),
    ProxyHTMLMeta: toggle(
      "readsMeta",
      "Turns `meta http-equiv` elements in the first 8 KiB into headers, except those that frame the response.",
    ),
    ProxyHTMLStripComments: toggle("stripsComments", "Removes comments."),
    ProxyHTMLURLMap: {
      summary:
        "Replaces the start of a link, or with the flag R a pattern. As in httpd, where a section adds rules to " +
        "inherited ones, all are tried from the last to the first.",
      syntax: "from to [flags] [condition]",
      context: "anywhere",
      read: (args) => ({ rules: [readRule(args)] }),
    },
    ProxyHTMLLinks: {
      summary: "The attributes of an element that hold links. A section's list replaces the inherited one.",
      syntax: "element attribute [attribute] ...",
      context: "anywhere",
      read(args) {
        const element = args.word();
        return { links: new Set(args.oneOrMore().map((name) => lowerCase(`${element} ${name}`))) };
      },
    },
    ProxyHTMLEvents: {
      summary: "The attributes that hold scripts, for ProxyHTMLExtended.",
      syntax: "attribute [attribute] ...",
      context: "anywhere",
      read: (args) => ({ events: new Set(args.oneOrMore().map(lowerCase)) }),
    },
    ProxyHTMLDocType: {
      summary:
        "Replaces the page's document type, and for XML closes empty elements. Unlike httpd, Pinion keeps the " +
        "page's own by default, and never removes elements or attributes that the type lacks.",
      syntax: "HTML|XHTML [Legacy] | HTML5 | declaration [SGML|XML]",
      context: "anywhere",
      read: (args) => ({ docType: readDocType(args) }),
    },
    ProxyHTMLFixups: {
      summary: "Puts links in lower case, or turns their backslashes into slashes. httpd does so to every attribute.",
      syntax: "[lowercase] [dospath] [reset]",
      context: "anywhere",
      read: (args) => ({ fixups: args.oneOrMore(() => readFixup(args)).flat() }),
    },
    ProxyHTMLCharsetOut: {
      summary: "The character set of the rewritten page; * keeps the one that it came in.",
      syntax: "charset|*",
      default: "UTF-8",
      context: "anywhere",
      read: (args) => ({ charsetOut: args.accept("*") ? "*" : readCharset(args) }),
    },
    ProxyHTMLMaxBufSize: {
      summary: "A longer script, style, comment or link passes as it is, with a warning. 0 is no limit.",
      syntax: "bytes",
      default: "1M",
      context: "anywhere",
      read: (args) => ({ maxBytes: args.sizeBytes() || Number.POSITIVE_INFINITY }),
    },
    ProxyHTMLBufSize: withoutEffect("the buffer grows as needed, up to ProxyHTMLMaxBufSize.", "bytes", "anywhere"),
  },
  insertFilters(request, { isEnabled }) {
    if (isEnabled && !request.filters.includes(filter)) request.filters.push(filter);
  },
});

export default proxyHtml;
