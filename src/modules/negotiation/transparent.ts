/** Transparent content negotiation (RFC 2295), in which a client may choose from the list of variants itself. */
import type { Classifier, Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";
import { escapePath } from "../../http/uri.js";
import { sizeOfVariant } from "./choose.js";
import type { Variant } from "./variant.js";

/** Who chooses: the server alone, the server for a client that wants the list too, or the client. */
type Chooser = "server" | "serverWithList" | "client";

/** RFC 2295 §8.4. A list is also a right answer to a client that allows a remote algorithm by its version. */
const NEGOTIATE: Classifier = {
  id: "negotiate",
  apply(value = ""): Chooser {
    const directives = splitList(lowerCase(value));
    if (directives.includes("*")) return "serverWithList";
    return directives.some((directive) => /^(trans$|vlist$|guess-small$|\d)/.test(directive)) ? "client" : "server";
  },
};

export function chooserOf({ headersIn }: Request): Chooser {
  const chooser = headersIn.classify("Negotiate", NEGOTIATE) as Chooser;
  // Old versions of Lynx send "trans" without meaning it.
  const isLynx =
    chooser === "client" && headersIn.get("Negotiate") === "trans" && headersIn.get("User-Agent")?.startsWith("Lynx");
  return isLynx ? "server" : chooser;
}

/** RFC 2295 §5.1. */
function describe(request: Request, variant: Variant): string {
  const { name, type, languages, encoding, found } = variant;
  const size = found?.handler ? -1 : sizeOfVariant(request, variant);
  const length = size < 0 ? "" : String(size);
  const attributes = Object.entries({
    type: type.name,
    charset: type.charset,
    language: languages.join(),
    encoding,
    length,
  });
  const shown = attributes.map(([key, value]) => (value ? ` {${key} ${value}}` : ""));
  return `{"${escapePath(name)}" ${type.quality}${shown.join("")}}`;
}

export function addAlternates(request: Request, variants: readonly Variant[]): void {
  if (variants.length === 0) return;
  request.errorHeadersOut.append("Alternates", variants.map((variant) => describe(request, variant)).join(", "));
}
