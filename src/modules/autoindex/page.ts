/** What stands around the entries: the preamble, HeaderName and ReadmeName. */

import { chunksOf, FLUSH, type Request, runSubrequest, signature } from "../../api/index.js";
import { asBuffer, escapeHtml } from "../../http/bytes.js";
import { mediaTypeOf } from "../../http/fields.js";
import { emptyTag } from "./cells.js";
import { STYLE } from "./style.js";
import { showText } from "./text.js";
import type { View } from "./view.js";

interface Insert {
  readonly html: string;
  /** Whether it can open or close the document itself. */
  readonly isDocument: boolean;
}

async function outputOf(found: Request): Promise<Insert | undefined> {
  const response = await runSubrequest(found);
  if (response.status !== 200) return undefined;
  let html = "";
  for await (const chunk of chunksOf(response.body)) if (chunk !== FLUSH) html += asBuffer(chunk).toString("latin1");
  return { html, isDocument: true };
}

async function readInsert(request: Request, url: string | undefined): Promise<Insert | undefined> {
  if (url === undefined) return undefined;
  // Whatever the client accepts, only plain text and HTML can become part of the page.
  const { headersIn } = request;
  request.headersIn = headersIn.copy();
  request.headersIn.set("Accept", "text/html, text/plain");
  request.headersIn.set("Accept-Encoding", undefined);
  const found = await request.lookUp(url, request.lazyQuery);
  request.headersIn = headersIn;
  if (found.status !== 200 || found.file?.kind !== "file") return undefined;
  const type = mediaTypeOf(found.contentType ?? "");
  if (type === "text/html") return outputOf(found);
  const content = type.startsWith("text/") ? request.files.read(found.filename ?? "") : undefined;
  if (!Buffer.isBuffer(content)) return undefined;
  return { html: `<pre>\n${showText(content.toString("latin1"))}</pre>\n`, isDocument: false };
}

function preamble(view: View, title: string): string {
  const { styleSheet, headInsert = "" } = view.settings;
  const namespace = view.flags.has("XHTML") ? ' xmlns="http://www.w3.org/1999/xhtml"' : "";
  const viewport = emptyTag(view, 'meta name="viewport" content="width=device-width, initial-scale=1"');
  const style = styleSheet ? emptyTag(view, `link rel="stylesheet" href="${escapeHtml(styleSheet)}"`) : STYLE;
  const head = `<title>${title}</title>\n${viewport}\n${style}\n${headInsert}`;
  return `<!DOCTYPE html>\n<html${namespace}><head>\n${head}</head>\n<body>\n`;
}

export async function framePage(request: Request, view: View, content: string): Promise<string[]> {
  const title = `Index of ${showText(request.uri.replace(/(?<=[^/])\/+$/, ""))}`;
  const header = await readInsert(request, view.settings.header);
  const readme = await readInsert(request, view.settings.readme);
  const standsAlone = (insert?: Insert): boolean => view.flags.has("SuppressHTMLPreamble") && !!insert?.isDocument;
  return [
    standsAlone(header) ? "" : preamble(view, title),
    header?.html ?? `<h1 id="indextitle">${title}</h1>\n`,
    content,
    readme?.html ?? signature(request),
    standsAlone(readme) ? "" : "</body></html>\n",
  ];
}
