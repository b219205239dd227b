/** The phases' side of a request that the listener makes for them. */
import { lowerCase } from "../http/bytes.js";
import { SAFE_METHODS } from "../http/methods.js";
import type { Choice } from "../plan/balancer.js";
import type { BalancedErrand, Errand, Failure, LogContext, Reply } from "../plan/errand.js";
import type { ErrandResult } from "../plan/plan.js";
import { type Body, FLUSH, type Segment } from "../request/body.js";
import type { Upload } from "../request/exchange.js";
import type { Request } from "../request/request.js";
import type { Field } from "../request/response-headers.js";

/** An errand's reply. The plan depends on no field's value, and on nothing of the body, until that is read. */
export interface Answer {
  readonly status: number;
  readonly reason: string;
  readonly fields: readonly Field[];
  readonly body: Body;
  readonly choice?: Choice;
}

async function* replySegments(request: Request, result: ErrandResult, reply: Reply): AsyncGenerator<Segment, void> {
  if (reply.isWhole) return yield new WholeReply(request, result).bytes;
  request.inputs.forbidCaching("it depends on an upstream's content");
  const { exchange } = request;
  if (!exchange.isPlanned) request.beginWaiting(() => {});
  // The content may be slow to begin, and its head must not wait for it.
  yield FLUSH;
  for (let received = 0; ; ) {
    const piece = await exchange.channel.readReply(result.ordinal);
    if (!piece) return;
    received += piece.length;
    yield piece;
    if (received !== reply.size) yield FLUSH;
  }
}

// These are classes because V8 puts an object literal's getter in the old generation, and the whole request with it.

class WholeReply {
  readonly kind = "bytes";
  private decoded: Buffer | undefined = undefined;

  constructor(
    private readonly request: Request,
    private readonly result: ErrandResult,
  ) {}

  get bytes(): Buffer {
    this.request.inputs.forbidCaching("it depends on an upstream's content");
    this.decoded ??= Buffer.from(this.result.content ?? "", "base64");
    return this.decoded;
  }
}

class StreamedReply {
  readonly kind = "stream";
  readonly segments: AsyncIterable<Segment>;

  constructor(
    private readonly request: Request,
    result: ErrandResult,
    private readonly reply: Reply,
  ) {
    this.segments = replySegments(request, result, reply);
  }

  get size(): number | undefined {
    this.request.inputs.read("reply.size");
    return this.reply.size;
  }
}

function replyBody(request: Request, result: ErrandResult, reply: Reply): Body {
  // As in httpd, no range is cut from content of unstated length.
  const isWhole = reply.isWhole && (reply.size !== undefined || !request.headersIn.has("Range"));
  return isWhole ? new WholeReply(request, result) : new StreamedReply(request, result, reply);
}

/** An error's page has no claim to the client's body, and a subrequest only to a kept one. */
export const ownsBody = ({ main, keptBody, previous, status }: Request): boolean =>
  main ? Boolean(keptBody?.length) : !(previous && status !== 200);

/** A UNIQUE_ID that the phases have already used is not left for the listener to make. */
const errandText = (errand: object, uniqueId: string | undefined): string =>
  uniqueId === undefined
    ? JSON.stringify(errand)
    : JSON.stringify(errand, (_, value) => (value?.input === "uniqueId" ? uniqueId : value));

/** The result that came with the job, because the listener had run a cached errand. */
function takeEarlier(request: Request, id: string): ErrandResult | undefined {
  const { exchange } = request;
  const { fetched, fetchedContent } = exchange.job;
  if (!fetched || !exchange.hasErrandResult || request.main) return undefined;
  exchange.hasErrandResult = false;
  if (fetched.errand !== id) {
    request.inputs.forbidCaching("its route changed while the upstream answered");
    // Any other request may have had its effect, so this answer is the one that it gets.
    if (SAFE_METHODS.has(request.inputs.read("method") ?? "")) return undefined;
  }
  return { ordinal: 0, fetched, content: fetchedContent };
}

/**
 * Has the listener carry out an errand. If the phases would come to it again in the same way, it is cached under what
 * they have read so far. `upload` is for a body that is not the client's as it came.
 */
export async function runErrand(
  request: Request,
  errand: Errand | BalancedErrand,
  upload?: Upload,
): Promise<Answer | (Failure & Pick<Answer, "choice">)> {
  const { exchange, inputs, main } = request;
  const logContext: LogContext = { server: request.server.index, client: exchange.client };
  const id = errandText({ logContext, ...errand }, exchange.uniqueId);
  if (main || upload || exchange.hasRunErrand) inputs.forbidCaching("an upstream answers a part of it");
  exchange.hasRunErrand = true;
  const earlier = takeEarlier(request, id);
  const recording = inputs.isRepeatable ? inputs.recording : undefined;
  const result =
    earlier ?? (await exchange.channel.runErrand({ errand: id, isForClient: !main, recording }, upload, exchange));
  const { reply, failure, choice } = result.fetched;
  exchange.uniqueId ??= result.fetched.uniqueId;
  if (!reply) {
    inputs.forbidCaching("its upstream failed");
    return { ...(failure as Failure), choice };
  }
  if (!recording) inputs.forbidCaching("an upstream answers it");
  inputs.useReply(result.fetched);
  const { sourcePort } = result.fetched;
  if (sourcePort !== undefined) {
    inputs.forbidCaching("it notes the port of its upstream's connection");
    request.notes.set("proxy-source-port", String(sourcePort));
  }
  const body = replyBody(request, result, reply);
  if (!main) exchange.replyBody = body;
  const fields = reply.names.map((name, index) => ({
    key: lowerCase(name),
    name,
    value: { index, text: reply.values[index] as string },
  }));
  return { status: reply.status, reason: reply.reason, fields, body, choice };
}
