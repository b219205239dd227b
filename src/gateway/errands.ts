/** The phases' side of a request that the listener makes for them. */
import { lowerCase } from "../http/bytes.js";
import type { Errand, Failure, Reply } from "../plan/errand.js";
import { type Body, FLUSH, type Segment } from "../request/body.js";
import type { Request } from "../request/request.js";
import type { Field } from "../request/response-headers.js";

/** An errand's reply. The plan depends on no field's value, and on nothing of the body, until that is read. */
export interface Answer {
  readonly status: number;
  readonly reason: string;
  readonly fields: readonly Field[];
  readonly body: Body;
}

async function* replySegments(request: Request, { size, isWhole }: Reply): AsyncGenerator<Segment, void> {
  if (isWhole) return yield new WholeReply(request).bytes;
  const { exchange } = request;
  if (!exchange.isPlanned) request.beginWaiting(() => {});
  // The content may be slow to begin, and its head must not wait for it.
  yield FLUSH;
  for (let received = 0; ; ) {
    const piece = await exchange.channel.readReply();
    if (!piece) return;
    received += piece.length;
    yield piece;
    if (received !== size) yield FLUSH;
  }
}

// These are classes because V8 puts an object literal's getter in the old generation, and the whole request with it.

class WholeReply {
  readonly kind = "bytes";
  private decoded: Buffer | undefined;

  constructor(private readonly request: Request) {}

  get bytes(): Buffer {
    const { inputs, exchange } = this.request;
    inputs.forbidCaching("it depends on an upstream's content");
    this.decoded ??= Buffer.from(exchange.job.fetchedContent ?? "", "base64");
    return this.decoded;
  }
}

class StreamedReply {
  readonly kind = "stream";
  readonly segments: AsyncIterable<Segment>;

  constructor(
    private readonly request: Request,
    private readonly reply: Reply,
  ) {
    this.segments = replySegments(request, reply);
  }

  get size(): number | undefined {
    this.request.inputs.read("reply.size");
    return this.reply.size;
  }
}

function replyBody(request: Request, reply: Reply): Body {
  // As in httpd, no range is cut from content of unstated length.
  const isWhole = reply.isWhole && (reply.size !== undefined || !request.headersIn.has("Range"));
  return isWhole ? new WholeReply(request) : new StreamedReply(request, reply);
}

/** Whether `runErrand` is worth a call. The phases run twice for one, so they must come to the same place twice. */
export const mayRunErrand = ({ exchange, inputs, main }: Request): boolean =>
  !main && (exchange.job.fetched !== undefined || (inputs.isRepeatable && exchange.engine.policy.cache.isEnabled));

/**
 * "asked": the handler must return DONE, and will run again when the listener has the result. "declined": the
 * request has had its one errand, so the handler must do the work itself.
 */
export function runErrand(request: Request, errand: Errand): Answer | Failure | "asked" | "declined" {
  const { exchange, inputs } = request;
  const id = JSON.stringify(errand);
  if (exchange.job.fetched === undefined) {
    exchange.errand = id;
    return "asked";
  }
  if (!exchange.hasErrandResult || inputs.read("errand") !== id) return "declined";
  exchange.hasErrandResult = false;
  const { reply, failure } = exchange.job.fetched;
  if (!reply) {
    inputs.forbidCaching("its upstream failed");
    return failure ?? "declined";
  }
  inputs.read("reply.shape");
  exchange.replyBody = replyBody(request, reply);
  const fields = reply.names.map((name, index) => ({ key: lowerCase(name), name, value: { index } }));
  return { status: reply.status, reason: reply.reason, fields, body: exchange.replyBody };
}
