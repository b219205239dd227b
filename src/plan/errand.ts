/**
 * A request to an upstream that the listener makes itself. The phases run up to it, and again with its reply, whose
 * head they read as they do the client's. So both halves are cached like any plan, and no response ever is.
 */
import type { ResponseHead } from "../http/response-head.js";
import type { Endpoint } from "../system/dial.js";
import type { Input } from "./inputs.js";

/** Text, with gaps for the client's inputs. A gap and its prefix are left out if the input is absent. */
export type Stencil = readonly (string | { readonly input: Input; readonly prefix?: string })[];

export function fill(stencil: Stencil, read: (input: Input) => string | undefined): string {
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

/** How long an idle connection to an upstream is kept, in any pool that has no `ttl`. */
export const USUAL_IDLE_MS = 60_000;

/** Which idle connections to an upstream are kept. */
export interface PoolRules {
  readonly key: string;
  /** This many are kept for ever, unless there is a `ttlMs`. */
  readonly minIdle: number;
  readonly maxIdle: number | undefined;
  readonly ttlMs: number | undefined;
}

export interface Errand {
  /** The upstream, as a log names it. */
  readonly name: string;
  readonly endpoint: Endpoint;
  readonly pool: PoolRules;
  /** The head of a GET or HEAD request. */
  readonly request: Stencil;
  readonly mayReuse: boolean;
  readonly keepsConnection: boolean;
  readonly timeoutMs: number;
  readonly maxHeadBytes: number;
  /** One of the SharedCells' integers. While it is not 0, the phases must be asked each time. */
  readonly guardCell: number | undefined;
}

export interface Reply extends ResponseHead {
  /** Whether the content is small, and has all come. */
  readonly isWhole: boolean;
}

export interface Failure {
  /** "left" is the client's doing. */
  readonly kind: "refused" | "timeout" | "garbled" | "left";
  readonly cause: string;
}

/** What came of an errand: a reply or a failure. */
export interface Fetched {
  /** The errand's JSON. */
  readonly errand: string;
  readonly reply?: Reply;
  readonly failure?: Failure;
}

/** In a plan's fields, stands for the value of the reply's field at this position. */
export const replyValue = (index: number): string => `\x01${index}\x01`;

export function withReplyValues(fields: string, { values }: Reply): string {
  const pieces = fields.split("\x01");
  let text = pieces[0] as string;
  for (let at = 1; at < pieces.length; at += 2) text += (values[Number(pieces[at])] as string) + pieces[at + 1];
  return text;
}
