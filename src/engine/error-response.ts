import { serverSettings } from "../config/core/server.js";
import { escapeHtml } from "../http/bytes.js";
import { forbidsContent, isRedirect, reasonPhrase } from "../http/status.js";
import { isUrl } from "../http/uri.js";
import { EMPTY_BODY, textBody } from "../request/body.js";
import { DONE } from "../request/module.js";
import { htmlPage, signature } from "../request/page.js";
import type { Request } from "../request/request.js";
import { ResponseHeaders } from "../request/response-headers.js";
import { allowedMethods } from "./core-hooks.js";
import { coreSettings } from "./core-settings.js";

const EXPLANATIONS: Record<number, string> = {
  400: "The server could not understand the request.",
  401: "This page needs a user name and password, and none that is valid was given.",
  403: "You don't have permission to access this resource.",
  404: "The requested URL was not found on this server.",
  405: "This method is not allowed for this URL.",
  406: "No form of this resource is one that the client accepts.",
  407: "This proxy needs a user name and password, and none that is valid was given.",
  408: "The request did not arrive in time.",
  410: "This resource is no longer available.",
  413: "The request's body is larger than this server accepts.",
  414: "The URL is longer than this server accepts.",
  416: "None of the requested ranges lies within the content.",
  417: "The server cannot meet the request's Expect header.",
  500: "The server could not complete the request. Its error log says why.",
  501: "This server does not support the method.",
  503: "The server cannot answer at the moment. Please try again later.",
};

function describe(request: Request, location: string | undefined): string {
  const { status } = request;
  const { admin } = request.settings(serverSettings);
  const paragraphs = [
    location === undefined
      ? EXPLANATIONS[status]
      : `The document has moved <a href="${escapeHtml(location)}">here</a>.`,
    status === 500 && admin ? `Please tell ${escapeHtml(admin)}.` : undefined,
    // HTML that a module has written, such as the variants that a 406 offers.
    request.notes.get("error-details"),
  ];
  const text = paragraphs.map((paragraph) => (paragraph ? `<p>${paragraph}</p>\n` : "")).join("");
  return htmlPage(
    `${status} ${reasonPhrase(status)}`,
    `<h1>${reasonPhrase(status)}</h1>\n${text}${signature(request)}`,
  );
}

/** Replaces the response with the server's own page for its status, or with `text`. */
export function writeErrorPage(request: Request, text?: string): void {
  const { status } = request;
  Object.assign(request, { reason: undefined, validators: undefined, filters: [], body: EMPTY_BODY });
  if (forbidsContent(status)) return;
  const hasLocation = isRedirect(status) || status === 201;
  const location = hasLocation
    ? (request.headersOut.get("Location") ?? request.errorHeadersOut.get("Location"))
    : undefined;
  request.headersOut = request.errorHeadersOut;
  request.errorHeadersOut = new ResponseHeaders(request.inputs);
  if (location !== undefined) request.headersOut.set("Location", location);
  if ((status === 405 || status === 501) && !request.headersOut.has("Allow")) {
    request.headersOut.set("Allow", allowedMethods(request));
  }
  request.contentType = request.env.has("suppress-error-charset") ? "text/html" : "text/html; charset=iso-8859-1";
  request.contentEncoding = undefined;
  request.contentLanguages = [];
  request.body = textBody(text ?? describe(request, location));
}

/**
 * Answers a request that failed, by ErrorDocument. Returns the request that now has the page, or undefined after
 * an internal redirect to one.
 */
export function fail(failed: Request, status: number): Request | undefined {
  // If the error's own page fails, the client is told of the first error.
  let request = failed;
  while (request.previous && request.previous.status !== 200) request = request.previous;
  if (request !== failed) {
    request.log("warn", "core", `the ErrorDocument for ${request.status} failed with ${status}`);
    request.next = undefined;
    writeErrorPage(request);
    return request;
  }
  request.status = status === 401 && request.isForProxy ? 407 : status;
  request.next = undefined;
  const document = request.settings(coreSettings).errorDocuments.get(request.status)?.(request);
  const isAddress = document !== undefined && !document.includes(" ") && (document.startsWith("/") || isUrl(document));
  if (isAddress && !document.startsWith("/")) {
    request.status = 302;
    request.headersOut.set("Location", document);
  } else if (isAddress && request.redirectInternally(document) === DONE) {
    const next = request.next as unknown as Request;
    next.env.set("REDIRECT_REQUEST_METHOD", () => request.method);
    next.method = "GET";
    return undefined;
  }
  writeErrorPage(request, isAddress ? undefined : document);
  return request;
}
