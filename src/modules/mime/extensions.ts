/** What a file's extensions say of it. */

import type { Request } from "../../api/index.js";
import { lowerCase, trim } from "../../http/bytes.js";
import { lastSegment } from "../../http/uri.js";
import { TYPES } from "./known-types.js";
import type { Settings, Table } from "./settings.js";

const KNOWN_TYPES: Pick<Table, "get"> = {
  get: (extension) => (Object.hasOwn(TYPES, extension) ? TYPES[extension] : undefined),
};

function withCharset(type: string, charset: string | undefined): string {
  if (charset === undefined && !type.includes(";")) return trim(type);
  const [essence = "", ...parameters] = type.split(";").map(trim).filter(Boolean);
  if (charset === undefined) return [essence, ...parameters].join("; ");
  return [essence, ...parameters.filter((parameter) => !/^charset=/i.test(parameter)), `charset=${charset}`].join("; ");
}

/** Returns whether MultiViews may add this extension to a name. */
function applyExtension(request: Request, extension: string, settings: Settings): boolean {
  const type = settings.types.get(extension) ?? (settings.baseTypes ?? KNOWN_TYPES).get(extension);
  const language = settings.languages.get(extension);
  const encoding = settings.encodings.get(extension);
  const handler = settings.handlers.get(extension);
  const filters = settings.outputFilters.get(extension);
  const { contentEncoding } = request;
  request.contentType = type || request.contentType;
  request.handler = handler || request.handler;
  if (language) request.contentLanguages = [...request.contentLanguages, language];
  if (encoding) request.contentEncoding = contentEncoding ? `${contentEncoding}, ${encoding}` : encoding;
  if (filters) for (const name of filters.split(";")) request.addFilter(name);
  if (type || language || encoding || settings.charsets.get(extension)) return true;
  return settings.multiviewsMatch.some(
    (match) =>
      match === "Any" ||
      (match === "Handlers" && handler) ||
      (match === "Filters" && (filters || settings.inputFilters.get(extension))),
  );
}

/** The base name, then the extensions. */
function nameParts(request: Request, { usesPathInfo }: Settings): string[] {
  // Only a subrequest has a use for the base name, and without it files that differ in nothing else share a plan.
  const name =
    usesPathInfo || request.main
      ? lastSegment((request.filename ?? "") + (usesPathInfo ? request.pathInfo : ""))
      : `base${request.filenameText?.extensions ?? ""}`;
  // Leading dots belong to the base name: ".png" is a hidden file, not a picture.
  const parts: string[] = [];
  for (let start = 0, end = 0; end >= 0; start = end + 1) {
    end = name.indexOf(".", start);
    const part = name.slice(start, end < 0 ? undefined : end);
    if (part !== "") parts.push(part);
  }
  return parts;
}

export function describeFile(request: Request, settings: Settings): void {
  let charset: string | undefined;
  const [base = "", ...extensions] = nameParts(request, settings);
  const unknown = [base];
  for (const extension of extensions) {
    const key = lowerCase(extension);
    if (!applyExtension(request, key, settings)) unknown.push(extension);
    charset = settings.charsets.get(key) || charset;
  }
  // mod_negotiation takes a file for a variant only if the client's URL has all of these.
  if (request.main && unknown.length <= extensions.length) request.notes.set("mime-unknown-parts", unknown.join("/"));
  if (request.contentType) request.contentType = withCharset(request.contentType, charset);
  if (request.contentLanguages.length === 0 && settings.defaultLanguage)
    request.contentLanguages = [settings.defaultLanguage];
}

export function addInputFilters(request: Request, settings: Settings): void {
  if (settings.inputFilters.size === 0 || request.file?.kind === "directory") return;
  // As in httpd, the filter that is named last gets the body first.
  for (const extension of nameParts(request, settings).slice(1).reverse()) {
    const names = settings.inputFilters.get(lowerCase(extension));
    if (names) for (const name of names.split(";").reverse()) request.addInputFilter(name);
  }
}
