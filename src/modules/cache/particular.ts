/** Finds the responses that rest on something of one request's which their key does not hold. */
import type { Module, Request } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";

const withGuardedPart = new WeakSet<Request>();

/** A stored page is served without a look at the access rules of what it includes, so it must not have any. */
export function notePart(page: Request, part: Request): void {
  const modules: readonly Module[] = part.exchange.engine.configuration.catalog.loaded;
  const guards = modules.filter((module) => module.access ?? module.accessWithoutUser);
  if (guards.some((module) => part.settings(module) !== page.settings(module))) withGuardedPart.add(page);
}

export function isParticular(request: Request, vary: readonly string[]): boolean {
  const { headersIn, exchange } = request;
  // A part of it has failed on a slow volume, and the phases will run again.
  if (exchange.channel.volumes?.isVoid) return true;
  // The proxy leaves out what Connection names, so the upstream has answered another request.
  if (splitList(lowerCase(headersIn.get("Connection") ?? "")).some((field) => vary.includes(field))) return true;
  const hasBody = headersIn.has("Transfer-Encoding") || Number(headersIn.get("Content-Length")) > 0;
  return hasBody || withGuardedPart.has(request);
}
