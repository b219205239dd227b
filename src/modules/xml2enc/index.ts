import {
  type Arguments,
  append,
  defineModule,
  type Module,
  OUTPUT_FILTERS,
  OVERRIDES,
  overlay,
  Stage,
} from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { type CharsetSettings, decoderOf, toUtf8 } from "./charset.js";
import { isPlainContent, Page } from "./page.js";

export function readCharset(args: Arguments): string {
  // libxml2 has spellings of its own, such as ISO-LATIN-2.
  const name = args.word().replace(/^ISO[- ](10646-)?(?=LATIN|UCS)/i, "");
  if (!decoderOf(name)) args.warn(`the character set "${name}" is not known, so no page is converted from or to it`);
  return name;
}

const xml2enc: Module<CharsetSettings> = defineModule<CharsetSettings>({
  name: "xml2enc",
  summary: "Finds a page's character set and converts it to UTF-8, for mod_proxy_html or as the output filter xml2enc.",
  defaults: { aliases: new Map(), defaultCharset: "ISO-8859-1", startElements: [] },
  merge: { aliases: overlay },
  repeat: { startElements: append },
  provides: [
    OUTPUT_FILTERS.provide("xml2enc", {
      stage: Stage.CONTENT,
      async apply(request, body) {
        if (!/^text\/|^[^;]*[/+]xml\b/i.test(request.contentType ?? "") || !isPlainContent(request)) return body;
        const page = new Page(body);
        await toUtf8(request, page, request.settings(xml2enc));
        return page.toBody(request);
      },
    }),
  ],
  directives: {
    xml2EncAlias: {
      summary: "Other names under which pages declare a character set.",
      syntax: "charset alias [alias] ...",
      context: "global",
      read(args) {
        const charset = readCharset(args);
        return { aliases: new Map(args.oneOrMore().map((alias) => [lowerCase(alias), charset])) };
      },
    },
    xml2EncDefault: {
      summary: "The character set of a page that declares none.",
      syntax: "charset",
      default: "ISO-8859-1",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ defaultCharset: readCharset(args) }),
    },
    xml2StartParse: {
      summary: "Drops whatever precedes the first of these elements, if that is in the page's first 8 KiB.",
      syntax: "element [element] ...",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ startElements: args.oneOrMore().map(lowerCase) }),
    },
  },
});

export default xml2enc;
