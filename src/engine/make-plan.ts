/** A worker's whole part in a request: from a job to a plan. */

import { directorySettings } from "../config/core/directory.js";
import { joinBytes } from "../http/bytes.js";
import { listHas } from "../http/fields.js";
import { RequestHead } from "../http/request-head.js";
import { closesConnection, forbidsContent, reasonPhrase } from "../http/status.js";
import type { Job, Outcome, Plan, PlanBody } from "../plan/plan.js";
import { chunksOf, EMPTY_BODY, FLUSH } from "../request/body.js";
import { type Channel, Exchange } from "../request/exchange.js";
import { andThen, type MaybePromise } from "../request/module.js";
import { PathText } from "../request/path-text.js";
import { Request } from "../request/request.js";
import { statusOfFailure } from "../request/user-code.js";
import { writeErrorPage } from "./error-response.js";
import { checkHeaders, completeHeaders, headerLines } from "./header-block.js";
import type { Phases } from "./phases.js";
import { respond, respondWithError } from "./respond.js";
import { sharedNameOf } from "./shared-name.js";

/** Content that filters make is gathered up to this size, so that it can be cached. Beyond it, it streams. */
const MAX_GATHERED_BYTES = 2 << 20;

/** The rest of a body that streams. Closing it releases the request's files. */
export interface Source {
  next(): Promise<Uint8Array | undefined>;
  close(): void;
}

export interface Planned {
  readonly outcome: Outcome;
  readonly source: Source | undefined;
  readonly request: Request;
}

/** Whether the content is that of an errand's reply, as it came. */
const relaysContent = ({ body, exchange, status }: Request): boolean =>
  body === exchange.replyBody && (!forbidsContent(status) || status === 101);

function sourceOf(request: Request, first: Uint8Array, chunks: ReturnType<typeof chunksOf>): Source {
  let pending = first.length > 0 ? first : undefined;
  return {
    async next() {
      for (let piece = pending; ; piece = undefined) {
        pending = undefined;
        if (piece) return piece;
        request.exchange.channel.markRunning();
        const { done, value } = await chunks.next();
        if (done) return undefined;
        if (value !== FLUSH && value.length > 0) return joinBytes([value]);
      }
    },
    close() {
      const closeFiles = (): void => request.files.closeAll();
      // First, because a generator that is waiting cannot be returned from until its wait ends.
      request.exchange.stopWork();
      chunks.return().then(closeFiles, closeFiles);
    },
  };
}

/** Turns a short stream into bytes. Of any other, it takes the start, so that an early failure still gets a status. */
async function gather(request: Request): Promise<Source | undefined> {
  const { inputs } = request;
  const chunks = chunksOf(request.body);
  const pieces: Uint8Array[] = [];
  if (request.exchange.job.isStalled) {
    inputs.forbidCaching("its client has no room for content");
    return sourceOf(request, joinBytes(pieces), chunks);
  }
  for (let size = 0; ; ) {
    request.exchange.channel.markRunning();
    const { done, value } = await chunks.next();
    if (done) break;
    if (value !== FLUSH) pieces.push(value);
    size += value === FLUSH ? 0 : value.length;
    if (value === FLUSH || size > MAX_GATHERED_BYTES) inputs.forbidCaching("its content streams");
    if (inputs.uncacheableBecause !== undefined) return sourceOf(request, joinBytes(pieces), chunks);
  }
  request.body = { kind: "bytes", bytes: joinBytes(pieces) };
  return undefined;
}

function planBody(request: Request): PlanBody {
  const isEmpty = relaysContent(request) || forbidsContent(request.status);
  const body = isEmpty ? EMPTY_BODY : request.body;
  if (body.kind === "stream") return { kind: "stream", size: body.size };
  if (body.kind === "bytes") return { kind: "bytes", bytes: body.bytes, key: body.key };
  const { source, key, info } = body.file;
  if (typeof source !== "number") return { kind: "bytes", bytes: source, key };
  request.files.disown(source);
  return { kind: "file", fd: source, size: info.size, delivery: body.delivery, key: `${key} ${body.delivery}` };
}

function toPlan(request: Request): Plan {
  const { exchange, status, validators, headersOut } = request;
  const { maxRanges, maxOverlaps, maxReversals, maxBodyBytes } = request.settings(directorySettings);
  const body = planBody(request);
  const etag = validators && headersOut.get("ETag");
  const etags =
    validators && etag !== undefined && !validators.etags.includes(etag)
      ? [...validators.etags, etag]
      : validators?.etags;
  // The listener sees the client's own Range, so it must be told when a module has changed that.
  const range = request.headersIn.isChanged("Range") ? request.headersIn.get("Range") : undefined;
  const isRangeRemoved = range === undefined && request.headersIn.isChanged("Range");
  const hasRanges = status === 200 && request.body.kind !== "stream" && maxRanges > 0 && !isRangeRemoved;
  return {
    errand: undefined,
    relaysContent: relaysContent(request),
    certificateDemand: exchange.certificateDemandFor(status),
    server: request.server.index,
    status,
    reason: request.reason ?? reasonPhrase(status),
    fields: headerLines(request),
    body,
    validators: status === 200 && validators && etags ? { ...validators, etags } : undefined,
    ranges: hasRanges ? { maxRanges, maxOverlaps, maxReversals, header: range } : undefined,
    maxBodyBytes,
    closes:
      exchange.job.skipsPhases ||
      closesConnection(status) ||
      request.env.has("nokeepalive") ||
      listHas(headersOut.get("Connection"), "close"),
    isPinned: request.body.kind === "file" && request.body.isPinned === true,
    client: exchange.client,
    earlyHints: exchange.earlyHints,
    messages: exchange.messages,
    logs: exchange.logs,
  };
}

function handOver(request: Request, plan: Plan, source: Source | undefined): Planned {
  const { exchange } = request;
  const { job, engine, recorder } = exchange;
  sharedNameOf(request)?.conclude();
  exchange.isPlanned = true;
  if (plan.body.kind !== "stream") {
    source?.close();
    exchange.stopWork();
    exchange.files.closeAll();
  }
  // The listener would keep it among the plans for a reply.
  if (exchange.hasErrandResult) recorder.forbidCaching("its route changed while the upstream answered");
  const outcome = { id: job.id, plan, recording: engine.policy.cache.isEnabled ? recorder.recording : undefined };
  return { outcome, source: plan.body.kind === "stream" ? source : undefined, request };
}

function conclude(request: Request, source: Source | undefined): MaybePromise<Planned> {
  const { engine } = request.exchange;
  completeHeaders(request);
  if (!checkHeaders(request)) {
    request.status = 500;
    writeErrorPage(request);
    completeHeaders(request);
  }
  // Before the log phase, so that no hook can change what has been checked. That phase adds to the plan's own lists.
  const plan = sharedNameOf(request)?.unguarded(request, () => toPlan(request)) ?? toPlan(request);
  return andThen(engine.runPhase("log", request), () => handOver(request, plan, source));
}

function planFor(request: Request): MaybePromise<Planned> {
  if (request.body.kind !== "stream" || relaysContent(request)) return conclude(request, undefined);
  return gather(request).then(
    (source) => conclude(request, source),
    (error) => respondWithError(request, statusOfFailure(request, "core", error)).then(planFor),
  );
}

export function makePlan(phases: Phases, job: Job, channel: Channel): MaybePromise<Planned> {
  const head = new RequestHead(job.text, job.spans);
  const exchange = new Exchange(phases, channel, head, job);
  const { recorder } = exchange;
  if (job.refusal) recorder.forbidCaching("the request is refused");
  const path = phases.policy.cache.isEnabled ? recorder.openPath() : new PathText(head.path);
  const first = new Request(exchange, phases.chooseServer(recorder), path, exchange.clientQuery);
  return andThen(respond(first, job.refusal, job.skipsPhases), planFor);
}
