/** What a response says about the negotiation behind it. */

import type { Request } from "../../api/index.js";
import { escapeHtml } from "../../http/bytes.js";
import { escapePath } from "../../http/uri.js";
import { parseRanges, plainCoding } from "./ranges.js";
import type { Variant } from "./variant.js";

const DIMENSIONS: Record<string, (variant: Variant) => string> = {
  accept: ({ type }) => type.name,
  "accept-language": ({ languages }) => languages.join(),
  "accept-charset": ({ type }) => type.charset,
  "accept-encoding": ({ encoding }) => encoding ?? "",
};

/** RFC 2295 §2.2: whether each variant is a neighbour, with a URL of its own. */
export const hasNeighbours = (request: Request, variants: readonly Variant[]): boolean =>
  ["GET", "HEAD"].includes(request.method) &&
  request.pathInfo === "" &&
  variants.every(({ name, body }) => body === undefined && !name.includes("/"));

export function addVary(request: Request, variants: readonly Variant[]): void {
  const headers = Object.entries(DIMENSIONS)
    .filter(([, traitOf]) => new Set(variants.map(traitOf)).size > 1)
    .map(([header]) => header);
  if (hasNeighbours(request, variants)) headers.unshift("negotiate");
  if (headers.length > 0) request.errorHeadersOut.append("Vary", headers.join(","));
}

function describeVariant({ name, description, type, languages, encoding }: Variant): string {
  const traits = { type: type.name, language: languages.join(", "), charset: type.charset, encoding };
  const details = Object.entries(traits).flatMap(([label, value]) => (value ? `${label} ${value}` : []));
  const text = [description, ...details].filter(Boolean).join(", ");
  return `<li><a href="./${escapeHtml(escapePath(name))}">${escapeHtml(name)}</a> ${escapeHtml(text)}</li>\n`;
}

export const listVariants = (variants: readonly Variant[]): string =>
  `<p>Available variants:</p>\n<ul>\n${variants.map(describeVariant).join("")}</ul>\n`;

/** Spells the content coding with "x-" or without, as the client does. */
export function matchCodingSpelling(request: Request): void {
  if (request.contentEncoding === undefined) return;
  const coding = plainCoding(request.contentEncoding);
  const spelling = request.headersIn.classify("Accept-Encoding", {
    id: `spelling of ${coding}`,
    apply(value) {
      const names = parseRanges(value)?.map(({ name }) => name);
      return [coding, `x-${coding}`].find((name) => names?.includes(name)) ?? "";
    },
  });
  if (spelling) request.contentEncoding = spelling;
}
