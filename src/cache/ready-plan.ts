import { randomBytes } from "node:crypto";
import { toBuffer } from "../http/bytes.js";
import { evaluatePreconditions, ifRangeHolds } from "../http/conditionals.js";
import { interned } from "../http/memo.js";
import { type Range, selectRanges } from "../http/ranges.js";
import type { RequestHead } from "../http/request-head.js";
import { forbidsContent, reasonPhrase } from "../http/status.js";
import { type LineFormat, lineFormat } from "../log/access-line.js";
import {
  type BalancedErrand,
  type Errand,
  parseReplyFields,
  type Reply,
  type ReplyFields,
  withReplyValues,
} from "../plan/errand.js";
import type { LogEntry, Plan } from "../plan/plan.js";
import { clock } from "../system/clock.js";
import { type Content, HeldFile } from "./content.js";
import { type Part, Response, withoutFields } from "./response.js";

let chosenBoundary: string | undefined;
/** Chosen at first use, since node:crypto is slow to load. */
const boundary = (): string => (chosenBoundary ??= randomBytes(8).toString("hex"));
const DESCRIBE_CONTENT = ["content-type", "content-encoding", "content-language"];

const currentSecond = (): number => clock.second;

type LogWriters = readonly { readonly target: string; readonly format: LineFormat }[];

let lastLogs: readonly LogEntry[] = [];
let lastWriters: LogWriters = [];

const isAsLastTime = ({ target, template }: LogEntry, at: number): boolean =>
  target === lastLogs[at]?.target && template === lastLogs[at]?.template;

/** Most plans log as the one before did, and then share its writers. */
function writersFor(logs: readonly LogEntry[]): LogWriters {
  const isSame = logs === lastLogs || (logs.length === lastLogs.length && logs.every(isAsLastTime));
  lastLogs = logs;
  if (!isSame) lastWriters = logs.map(({ target, template }) => ({ target, format: lineFormat(template) }));
  return lastWriters;
}

/** What differs among the files or the replies that share a plan. */
interface Variant {
  readonly fields: string;
  readonly size: number | undefined;
  readonly validators: Plan["validators"];
}

const variantOf = ({ fields, body, validators }: Plan): Variant => ({
  fields,
  size: body.kind === "bytes" ? body.bytes.length : body.size,
  validators,
});

/** A plan on the listener, which applies preconditions and ranges to it for each request. */
export class ReadyPlan {
  readonly whole: Response;
  readonly logs: LogWriters;
  /** This and the next six repeat what every response needs, so that a cache hit need not fetch `plan` from memory. */
  readonly file: HeldFile | undefined;
  readonly server: number;
  readonly closes: boolean;
  readonly hasMessages: boolean;
  readonly earlyHints: string | undefined;
  readonly errand: Errand | BalancedErrand | undefined;
  /** The errand's JSON, which the plans for its replies are kept under. */
  readonly errandId: string | undefined;
  private readonly range: string | undefined;
  private replyFields: ReplyFields | undefined = undefined;
  private notModified: Response | undefined = undefined;

  /** `content` is undefined for a stream. `variant` stands in for those parts of the plan. */
  constructor(
    readonly plan: Plan,
    readonly content: Content | undefined,
    private readonly isCached = false,
    private readonly variant: Variant = variantOf(plan),
  ) {
    const parts = content instanceof Uint8Array ? [content] : content ? [{ start: 0, end: content.size }] : [];
    this.whole = this.response(plan.status, variant.fields, parts, variant.size, isCached);
    this.logs = writersFor(plan.logs);
    this.file = content instanceof HeldFile ? content : undefined;
    this.server = plan.server;
    this.closes = plan.closes;
    this.hasMessages = plan.messages.length > 0;
    this.earlyHints = plan.earlyHints;
    this.range = plan.ranges?.header;
    this.errand = plan.errand === undefined ? undefined : JSON.parse(plan.errand);
    this.errandId = interned(plan.errand);
  }

  /** The plan for one reply to its errand. `whole` is the reply's content, if that is relayed and does not stream. */
  withReply(reply: Reply, whole: Uint8Array | undefined): ReadyPlan {
    const { plan } = this;
    this.replyFields ??= parseReplyFields(plan.fields);
    const fields = withReplyValues(this.replyFields, reply);
    const { relaysContent, validators } = plan;
    const size = relaysContent ? (whole?.length ?? reply.size) : this.variant.size;
    return new ReadyPlan(plan, relaysContent ? whole : this.content, false, { fields, size, validators });
  }

  /** Undefined means 416, whose page only the phases can give. */
  responseTo(head: RequestHead): Response | undefined {
    if (!head.isConditional && this.range === undefined) return this.whole;
    const { ranges } = this.plan;
    const { validators, fields } = this.variant;
    const status = validators ? evaluatePreconditions(head, validators, currentSecond) : 200;
    if (status === 412) return this.response(412, withoutFields(fields, ["accept-ranges"]), [], 0);
    if (status === 304) {
      this.notModified ??= this.response(304, withoutFields(fields, DESCRIBE_CONTENT), [], 0, this.isCached);
      return this.notModified;
    }
    const range = this.range ?? head.header("range");
    if (!ranges || range === undefined) return this.whole;
    const ifRange = head.header("if-range");
    const { whole } = this;
    if (ifRange !== undefined && !ifRangeHolds(ifRange, whole.field("etag"), whole.field("last-modified")))
      return whole;
    const selected = selectRanges(range, whole.size ?? 0, ranges);
    if (!selected) return whole;
    return selected.length > 0 ? this.partial(selected) : undefined;
  }

  private partial(ranges: readonly Range[]): Response {
    const contentRange = ({ start, end }: Range): string => `bytes ${start}-${end - 1}/${this.whole.size}`;
    const [only] = ranges;
    if (only && ranges.length === 1) {
      return this.response(
        206,
        `${this.variant.fields}Content-Range: ${contentRange(only)}\r\n`,
        ranges,
        only.end - only.start,
      );
    }
    const type = this.whole.field("content-type");
    const opening = `\r\n--${boundary()}\r\n${type === undefined ? "" : `Content-type: ${type}\r\n`}`;
    const parts: Part[] = ranges.flatMap((range) => [
      toBuffer(`${opening}Content-range: ${contentRange(range)}\r\n\r\n`),
      range,
    ]);
    parts.push(toBuffer(`\r\n--${boundary()}--\r\n`));
    const size = parts.reduce(
      (sum, part) => sum + (part instanceof Uint8Array ? part.length : part.end - part.start),
      0,
    );
    const fields = `${withoutFields(this.variant.fields, ["content-type"])}Content-Type: multipart/byteranges; boundary=${boundary()}\r\n`;
    return this.response(206, fields, parts, size);
  }

  private response(status: number, fields: string, parts: readonly Part[], size?: number, isKept = false): Response {
    const reason = status === this.plan.status ? this.plan.reason : reasonPhrase(status);
    const length = size === undefined || forbidsContent(status) ? "" : `Content-Length: ${size}\r\n`;
    return new Response(status, reason, fields + length, parts, size, isKept);
  }
}
