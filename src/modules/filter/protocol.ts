/** FilterProtocol: what a filter does to a response, and so to its headers. */

import { type Arguments, type Request, serverName } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { listHas } from "../../http/fields.js";

const FLAGS = [
  "change=yes",
  "change=no",
  "change=1:1",
  "byteranges=no",
  "proxy=no",
  "proxy=transform",
  "cache=no",
] as const;

export type Protocol = ReadonlySet<(typeof FLAGS)[number]>;

export function readProtocol(args: Arguments, text: string): Protocol {
  const words = lowerCase(text)
    .split(/[;, \t]+/)
    .filter(Boolean);
  return new Set(
    words.flatMap((word) => {
      const flag = FLAGS.find((known) => known === word);
      // httpd passes over these, so real files have them.
      if (!flag) args.warn(`FilterProtocol: "${word}" has no effect; the flags are ${FLAGS.join(", ")}`);
      return flag ?? [];
    }),
  );
}

const isProxied = ({ handler, filenameText }: Request): boolean =>
  handler?.startsWith("proxy") === true || filenameText?.startsWith("proxy:") === true;

export function permits(protocol: Protocol, request: Request): boolean {
  if (!isProxied(request)) return true;
  if (protocol.has("proxy=no")) return false;
  return !(protocol.has("proxy=transform") && listHas(request.headersOut.get("Cache-Control"), "no-transform"));
}

export function adjustHeaders(protocol: Protocol, request: Request): void {
  const { headersOut } = request;
  if (protocol.has("proxy=transform") && isProxied(request))
    headersOut.add("Warning", `214 ${serverName(request)} Transformation applied`);
  if (!protocol.has("change=no") && (protocol.has("change=yes") || protocol.has("change=1:1"))) {
    headersOut.unset("Content-MD5");
    headersOut.unset("ETag");
  }
  if (protocol.has("cache=no")) {
    headersOut.unset("Last-Modified");
    headersOut.add("Cache-Control", "no-cache");
  }
  if (protocol.has("byteranges=no")) headersOut.set("Accept-Ranges", "none");
}
