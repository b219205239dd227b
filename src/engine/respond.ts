/** Takes a request through its phases, internal redirects and error documents, to a filtered response. */

import type { Phase } from "../config/phase-order.js";
import { andThen, DONE, type MaybePromise, OK, type Verdict } from "../request/module.js";
import type { Request } from "../request/request.js";
import { statusOfFailure } from "../request/user-code.js";
import { fail, writeErrorPage } from "./error-response.js";
import { type PhaseStep, untilVerdict } from "./steps.js";

async function applyFilters(request: Request): Promise<Verdict> {
  try {
    for (const filter of request.filters.toSorted((one, other) => one.stage - other.stage)) {
      request.body = await filter.apply(request, request.body);
    }
    return OK;
  } catch (error) {
    return statusOfFailure(request, "filter", error);
  }
}

const phase =
  (name: Phase): PhaseStep =>
  (request) =>
    request.exchange.engine.runPhase(name, request);

const PREPARE: readonly PhaseStep[] = [
  phase("postRead"),
  (request) => (request.uriText.equals("*") && !request.previous ? DONE : request.exchange.engine.prepare(request)),
];
const HANDLE = [phase("insertFilters"), phase("handler")];
const ANSWER = [...PREPARE, ...HANDLE];

/** Returns the request that holds the response: the last of a chain of internal redirects. */
async function finish(first: Request, firstVerdict: Verdict): Promise<Request> {
  let request = first;
  let verdict = firstVerdict;
  for (;;) {
    if (!request.next && (verdict ?? OK) === OK) verdict = await applyFilters(request);
    if (verdict !== undefined && verdict > OK) {
      if (request.main) return Object.assign(request, { status: verdict });
      const answered = fail(request, verdict);
      if (answered) return filterErrorPage(answered);
    }
    if (!request.next) return request;
    request = request.next;
    verdict = await untilVerdict(ANSWER, request);
  }
}

async function filterErrorPage(request: Request): Promise<Request> {
  const failure =
    (await request.exchange.engine.runPhase("insertErrorFilters", request)) || (await applyFilters(request));
  if (failure) {
    request.status = 500;
    writeErrorPage(request);
  }
  return request;
}

/** Answers a client's request. `refusal` replaces the handler's answer. */
export function respond(request: Request, refusal: number, skipsPhases: boolean): MaybePromise<Request> {
  if (skipsPhases) return finish(request, refusal);
  return andThen(untilVerdict(refusal ? PREPARE : ANSWER, request), (verdict) => {
    const isFinished = !refusal && (verdict ?? OK) <= OK && !request.next && request.filters.length === 0;
    return isFinished ? request : finish(request, refusal || verdict);
  });
}

/** Runs the handler and filters of what `lookUp` found. The result has the body, or an error's status. */
export async function runSubrequest(subrequest: Request): Promise<Request> {
  return subrequest.status === 200
    ? finish(subrequest, subrequest.next ? DONE : await untilVerdict(HANDLE, subrequest))
    : subrequest;
}

/** For a failure after the filters have been set up, but before anything was sent. */
export const respondWithError = (request: Request, status: number): Promise<Request> => finish(request, status);
