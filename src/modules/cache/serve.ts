/** Answers with a stored response. */
import type { OutputFilter, Request } from "../../api/index.js";
import { presentMs } from "../../api/response-store/provider.js";
import { evaluatePreconditions, type Validators } from "../../http/conditionals.js";
import { applyLines, type Lines, readerOf, validatorsIn } from "./fields.js";
import type { Stored } from "./find.js";
import { expiresMsOf } from "./freshness.js";
import { cache } from "./settings.js";
import { report } from "./status.js";
import { askedPathOf } from "./url-prefix.js";

export const CONDITIONS = ["If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"];

const DAY_MS = 86_400_000;

/** By the conditions as the phases have left them. The listener sees to a date in the future. */
export function statusUnder({ method, headersIn }: Request, validators: Validators): number {
  const asked = { method, header: (name: string) => headersIn.get(name) };
  return evaluatePreconditions(asked, validators, () => Number.POSITIVE_INFINITY);
}

/** As in httpd, a client that knows another version than the stored one may know a newer one, so it is passed on. */
export function knowsOtherVersion(request: Request, { head }: Stored): boolean {
  if (head.status !== 200 || request.main) return false;
  const { headersIn } = request;
  const validators = validatorsIn(readerOf(head.lines));
  const status = statusUnder(request, validators);
  if (status !== 200) return status === 412;
  const isDated = validators.modifiedSecond !== undefined && headersIn.get("If-Modified-Since") !== undefined;
  return isDated || headersIn.get("If-None-Match") !== undefined;
}

export function answerWith(request: Request, { head, body }: Stored, lines: Lines = head.lines): void {
  applyLines(request, lines);
  request.status = head.status;
  request.reason = head.reason;
  request.body = body;
  const validators = head.status === 200 && !request.main ? validatorsIn(readerOf(lines)) : undefined;
  // The listener judges by the headers that the client sent.
  const isChanged = CONDITIONS.some((name) => request.headersIn.isChanged(name));
  request.validators = isChanged ? undefined : validators;
  if (isChanged && validators && statusUnder(request, validators) === 304) {
    request.status = 304;
    request.reason = undefined;
  }
}

function warn({ headersOut }: Request, warning: string): void {
  if (!headersOut.getAll("Warning").some((value) => value.includes(warning.slice(0, 3))))
    headersOut.append("Warning", warning);
}

/** `filters` are those that the stored response has not been through. */
export function serveHit(request: Request, stored: Stored, filters: OutputFilter[]): void {
  const { head } = stored;
  const { inputs, server } = request;
  answerWith(request, stored);
  request.filters = filters;
  request.headersOut.setAge(head.bornMs);
  if (head.lifetimeSeconds === 0 || !inputs.isBefore(expiresMsOf(head))) warn(request, "110 Response is stale");
  if (head.isHeuristic && !inputs.isBefore(head.bornMs + DAY_MS + 1000)) warn(request, "113 Heuristic expiration");
  const settings = request.settings(cache);
  // httpd's quick handler has come to no section, and its log has the path as it was asked for.
  if (settings.isQuick && !request.isForProxy) request.uriText = askedPathOf(request);
  report(request, "hit", "cache hit", settings.isQuick ? server.scope.settings(cache) : settings);
}

/** In place of the error that the request has come to. */
export function serveOnError(request: Request, stored: Stored): void {
  const { status } = request;
  const { bornMs } = stored.head;
  answerWith(request, stored);
  // httpd states no age here, which means 0.
  if (presentMs(request) - bornMs >= 1000) request.headersOut.setAge(bornMs);
  warn(request, "111 Revalidation failed");
  report(request, "hit", `cache hit: ${status} status; stale content returned`);
}
