import { setTimeout as sleep } from "node:timers/promises";
import {
  type Body,
  chunksOf,
  defineModule,
  directorySettings,
  FLUSH,
  OUTPUT_FILTERS,
  Refusal,
  type Request,
  type Segment,
  Stage,
  sizeOf,
} from "../../api/index.js";
import { ifRangeHolds } from "../../http/conditionals.js";
import { type Range, selectRanges } from "../../http/ranges.js";
import { forbidsContent } from "../../http/status.js";

/** httpd's measure: a fifth of a second's bytes at a time. */
const INTERVAL_MS = 200;

interface Pace {
  readonly stepBytes: number;
  readonly burstBytes: number;
}

/** 0 for a value that is missing, not positive, or beyond the 32 bits that httpd keeps it in. */
function bytesIn(request: Request, variable: string): number {
  const bytes = Number.parseInt(request.env.get(variable) ?? "", 10) * 1024;
  return bytes > 0 && bytes < 2 ** 31 ? bytes : 0;
}

async function* paced(body: Body, { stepBytes, burstBytes }: Pace, signal: AbortSignal): AsyncGenerator<Segment> {
  let allowedBytes = burstBytes + stepBytes;
  for await (const chunk of chunksOf(body)) {
    if (chunk === FLUSH) {
      yield FLUSH;
      continue;
    }
    for (let at = 0; at < chunk.length; ) {
      if (allowedBytes === 0) {
        yield FLUSH;
        await sleep(INTERVAL_MS);
        if (signal.aborted) return;
        allowedBytes = stepBytes;
      }
      const piece = chunk.subarray(at, at + allowedBytes);
      at += piece.length;
      allowedBytes -= piece.length;
      yield piece;
    }
  }
}

/** The listener cuts no ranges from a stream, and a slow download is the one most likely to be resumed. */
function askedRange(request: Request, size: number): Range | undefined {
  const { headersIn, headersOut } = request;
  const [header, condition] = [headersIn.get("Range"), headersIn.get("If-Range")];
  const limits = request.settings(directorySettings);
  if (header === undefined || limits.maxRanges === 0 || request.finalStatus !== 200) return undefined;
  if (condition !== undefined && !ifRangeHolds(condition, headersOut.get("ETag"), headersOut.get("Last-Modified")))
    return undefined;
  const ranges = selectRanges(header, size, limits);
  if (ranges?.length === 0) throw new Refusal(416);
  return ranges?.length === 1 ? ranges[0] : undefined;
}

async function* only(segment: Segment): AsyncGenerator<Segment> {
  yield segment;
}

function askedPart(request: Request, body: Body): Body {
  if (body.kind === "stream") return body;
  const size = sizeOf(body) ?? 0;
  const range = askedRange(request, size);
  if (!range) return body;
  const { start, end } = range;
  request.status = 206;
  request.headersOut.set("Content-Range", `bytes ${start}-${end - 1}/${size}`);
  const part = body.kind === "file" ? { file: body.file, start, end } : body.bytes.subarray(start, end);
  return { kind: "stream", segments: only(part), size: end - start };
}

function limit(request: Request, whole: Body): Body {
  const bytesPerSecond = request.main ? 0 : bytesIn(request, "rate-limit");
  if (bytesPerSecond === 0 || forbidsContent(request.status)) return whole;
  const stepBytes = Math.floor((bytesPerSecond * INTERVAL_MS) / 1000);
  const burstBytes = bytesIn(request, "rate-initial-burst");
  if ((sizeOf(whole) ?? Number.POSITIVE_INFINITY) <= burstBytes + stepBytes) return whole;
  request.explain(undefined, `limited to ${bytesPerSecond / 1024} KiB/s`);
  request.inputs.forbidCaching("its rate is limited");
  if (request.exchange.steps) return whole;
  const body = askedPart(request, whole);
  const stopped = new AbortController();
  request.beginWaiting(() => stopped.abort());
  return { kind: "stream", segments: paced(body, { stepBytes, burstBytes }, stopped.signal), size: sizeOf(body) };
}

export default defineModule({
  name: "ratelimit",
  summary:
    "The output filter RATE_LIMIT, which sends a response at `rate-limit` KiB/s after `rate-initial-burst` KiB; both " +
    "are variables. Unlike in httpd, it holds no worker, and a request for several ranges gets the whole content.",
  isOnDemand: true,
  defaults: {},
  provides: [OUTPUT_FILTERS.provide("RATE_LIMIT", { stage: Stage.HEADERS + 10, apply: limit })],
});
