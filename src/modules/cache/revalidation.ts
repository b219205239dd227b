/** RFC 9111 §4.3: asking whether a stale response still holds. */
import type { Request } from "../../api/index.js";
import { parseHttpDate } from "../../http/date.js";
import { readerOf, responseReader } from "./fields.js";
import type { Stored } from "./find.js";
import type { Head } from "./records.js";
import { CONDITIONS, statusUnder } from "./serve.js";

/**
 * Gives the request a copy of its headers, with the stored response's validators in place of the client's
 * conditions. False if there are none, and it has changed nothing.
 */
export function askIfChanged(request: Request, { head }: Stored): boolean {
  const field = readerOf(head.lines);
  const [etag, modified] = [field("etag"), field("last-modified")];
  // Handlers take a subrequest's conditions for those of the page around it.
  if (request.main || (etag === undefined && modified === undefined)) return false;
  const headers = request.headersIn.copy();
  for (const name of [...CONDITIONS, "If-Range", "Range"]) headers.set(name, undefined);
  headers.set("If-None-Match", etag);
  headers.set("If-Modified-Since", modified);
  request.headersIn = headers;
  return true;
}

/** A file's handler leaves the conditions to the listener, which knows only the client's. */
export function isConfirmed(request: Request): boolean {
  const { status, validators } = request;
  return status === 304 || (status === 200 && validators !== undefined && statusUnder(request, validators) === 304);
}

const SAME_IF: Record<string, (value: string) => unknown> = {
  ETag: (value) => value.replace(/^W\//, ""),
  "Last-Modified": parseHttpDate,
};

/** §4.3.4: a 304 with other validators is about another response. */
export function contradictionIn(request: Request, { lines }: Head): string | undefined {
  const differing = Object.entries(SAME_IF).filter(([name, essenceOf]) => {
    const [stored, fresh] = [readerOf(lines), responseReader(request)].map((field) => field(name.toLowerCase()));
    return stored !== undefined && fresh !== undefined && essenceOf(stored) !== essenceOf(fresh);
  });
  if (differing.length === 0) return undefined;
  return `contradiction: 304 Not Modified; but ${differing.map(([name]) => name).join(", ")} modified`;
}
