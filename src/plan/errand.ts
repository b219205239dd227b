/**
 * A request to an upstream, which the phases describe and the listener carries out. The phases then go on with its
 * reply, whose head they read as they do the client's. Both halves are cached like any plan, and the reply is not.
 */
import type { AjpRequest } from "../http/framings/ajp-request.js";
import type { FastCgiOptions } from "../http/framings/fastcgi.js";
import type { HttpQuirks } from "../http/framings/http.js";
import type { ResponseHead } from "../http/response-head.js";
import type { BalancerRules, Choice } from "./balancer.js";
import type { Input } from "./inputs.js";
import type { Upstream } from "./upstream.js";

/** What can fill a gap. The listener makes a request's UNIQUE_ID when it first needs it. */
export type Filler = Input | "uniqueId";

/** Text, with gaps for the client's inputs. A gap and its prefix are left out if the input is absent. */
export type Stencil = readonly (string | { readonly input: Filler; readonly prefix?: string })[];

export function fill(stencil: Stencil, read: (input: Filler) => string | undefined): string {
  let text = "";
  for (const part of stencil) {
    if (typeof part === "string") text += part;
    else {
      const value = read(part.input);
      if (value !== undefined) text += (part.prefix ?? "") + value;
    }
  }
  return text;
}

/** Names with their values. One whose value is a lone gap is left out if that input is absent. */
export type StencilPairs = readonly (readonly [name: string, value: Stencil])[];

export function fillValue(value: Stencil, read: (input: Filler) => string | undefined): string | undefined {
  const only = value.length === 1 ? value[0] : undefined;
  return typeof only === "object" ? read(only.input) : fill(value, read);
}

export function fillPairs(pairs: StencilPairs, read: (input: Filler) => string | undefined): [string, string][] {
  const filled: [string, string][] = [];
  for (const [name, stencil] of pairs) {
    const value = fillValue(stencil, read);
    if (value !== undefined) filled.push([name, value]);
  }
  return filled;
}

export interface HttpMessage extends HttpQuirks {
  readonly protocol: "http";
  /** The request line and header lines, but for those about the body. */
  readonly lines: Stencil;
  /** Present if it asks to upgrade: how long the tunnel may carry nothing, or 0 for ever. */
  readonly tunnelIdleMs: number | undefined;
  /** Whether the client's end of input ends the whole tunnel. */
  readonly forbidsHalfClose?: boolean | undefined;
}

export interface ScriptMessage extends FastCgiOptions {
  readonly protocol: "fcgi" | "scgi" | "uwsgi";
  /** Without CONTENT_LENGTH, which comes from the body itself. The body must be one of known length. */
  readonly variables: StencilPairs;
  readonly tunnelIdleMs?: undefined;
}

export interface AjpMessage extends AjpRequest<Stencil> {
  readonly protocol: "ajp";
  readonly packetBytes: number;
  readonly tunnelIdleMs?: undefined;
}

/** What the error log must know of a request before that has a plan, as the plan would give it. */
export interface LogContext {
  readonly server: number;
  readonly client: string | undefined;
}

export interface Errand {
  readonly logContext?: LogContext;
  readonly upstream: Upstream;
  readonly message: HttpMessage | ScriptMessage | AjpMessage;
  readonly method: string;
  /** Whether the client's body, if there is one, goes with it. */
  readonly sendsBody: boolean;
  readonly maxBodyBytes: number;
  /** For which bodies the first 16 KiB are awaited before the upstream is troubled. */
  readonly prefetches: "always" | "chunked" | "never";
  /** Whether the upstream, rather than Pinion, answers "Expect: 100-continue". */
  readonly forwardsExpectation: boolean;
  readonly passesInterim: boolean;
  /** Present if the upstream must first show that it is alive, by CPong or "100 Continue": how long that may take. */
  readonly pingMs?: number | undefined;
}

/** Where a sticky session's id may stand. */
export interface SessionSources {
  /** The path and query. */
  readonly target: Stencil;
  readonly cookie: Stencil;
}

/** An errand for whichever member of a balancer the listener elects. */
export interface BalancedErrand extends SessionSources, Pick<Errand, "logContext"> {
  readonly balancer: BalancerRules;
  /** For each member; null for one that cannot take this request. At least one can. */
  readonly errands: readonly (Errand | null)[];
}

/** A health check. */
export interface Probe {
  readonly errand: Errand;
  /** How far it goes. */
  readonly extent: "connection" | "cping" | "request";
  /** The content is read until this much has come. */
  readonly maxContentBytes: number;
}

export interface ProbeResult {
  readonly fault?: string;
  readonly reply?: Reply;
  readonly content?: Uint8Array;
}

export interface Reply extends Pick<ResponseHead, "status" | "reason" | "names" | "nameList" | "values" | "size"> {
  /** Whether the content is small, and has all come. */
  readonly isWhole: boolean;
}

/**
 * After "refused" (no connection), "down" (it refused lately) and "busy" (no room) nothing has been sent. After "timeout"
 * and "garbled" the request may have had its effect. "client" is the client's doing.
 */
export type Failure = { readonly cause: string } & (
  | { readonly kind: "refused" | "down" | "busy" | "timeout" | "garbled" }
  | { readonly kind: "client"; readonly status: number }
);

const STATUSES = { refused: 503, down: 503, busy: 503, timeout: 504, garbled: 502 };

export const statusOf = (failure: Failure): number =>
  failure.kind === "client" ? failure.status : STATUSES[failure.kind];

/** What came of an errand: a reply or a failure. */
export interface Fetched {
  /** The errand's JSON. */
  readonly errand: string;
  readonly reply?: Reply;
  readonly failure?: Failure;
  /** What the upstream was given as UNIQUE_ID. */
  readonly uniqueId?: string;
  /** Present if the errand was balanced. */
  readonly choice?: Choice;
  readonly sourcePort?: number;
  /** When the listener began it, by the wall clock. */
  readonly startedMs?: number;
}

/** In a plan's fields, stands for the value of the reply's field at this position. */
export const replyValue = (index: number): string => `\x01${index}\x01`;

/** A plan's fields as text, and the positions of the values between. */
export type ReplyFields = readonly (string | number)[];

export const parseReplyFields = (fields: string): ReplyFields =>
  fields.split("\x01").map((piece, at) => (at % 2 === 0 ? piece : Number(piece)));

export function withReplyValues(fields: ReplyFields, { values }: Reply): string {
  let text = "";
  for (const piece of fields) text += typeof piece === "string" ? piece : values[piece];
  return text;
}
