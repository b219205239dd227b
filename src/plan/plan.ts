/**
 * What passes between the listener and a worker thread. But for a body's bytes, all of it passes through JSON, so
 * a new field needs a place in src/mpm/workers/packing.ts.
 */
import type { Validators } from "../http/conditionals.js";
import type { Peer } from "../http/peer.js";
import type { RangeLimits } from "../http/ranges.js";
import type { LogMessage } from "../log/levels.js";
import type { Fetched } from "./errand.js";
import type { FileFact } from "./file-facts.js";
import type { Read } from "./inputs.js";
import type { NameRecording } from "./name-tests.js";

/** A request on its way to the phases. */
export interface Job {
  readonly id: number;
  /** The request's head, as RequestHead takes it. */
  readonly text: string;
  readonly spans: readonly number[];
  readonly peer: Peer;
  /** An error that the listener has already decided on, or 0. The phases only choose its page. */
  readonly refusal: number;
  /** Go straight to the refusal's page: the request is malformed, or its phases have failed once. */
  readonly skipsPhases: boolean;
  /** The client has no room for any content yet, so none is to be made ahead. */
  readonly isStalled?: boolean;
  /** The path is in the long tail, so a plan that its directory can share is worth more than its own. */
  readonly seeksFamily?: boolean;
  /** Present if an earlier plan for this request had an errand. */
  readonly fetched?: Fetched;
  /** The content of a reply that is whole, in base64. */
  readonly fetchedContent?: string;
}

export type Delivery = "sendfile" | "mmap" | "read";

export type PlanBody =
  /** Plans with the same `key` have the same content, and share it. */
  | { readonly kind: "bytes"; readonly bytes: Uint8Array; readonly key?: string }
  /** The descriptor becomes the listener's. */
  | {
      readonly kind: "file";
      readonly fd: number;
      readonly size: number;
      readonly delivery: Delivery;
      readonly key: string;
    }
  /** The listener pulls it from the worker, by the job's id. */
  | { readonly kind: "stream"; readonly size: number | undefined };

/** A line for an access log. `template` is the JSON of its LogParts, which most plans have in common. */
export interface LogEntry {
  readonly target: string;
  readonly template: string;
}

/** In a plan's fields, stands for the date this many seconds after the response is sent. */
export const relativeDate = (seconds: number): string => `\0${seconds}\0`;

/** The same for the seconds from `since` until the response is sent, or `least` if that is more. */
export const secondsSince = (since: number, least: number): string => `\0${since}>${least}\0`;

/** A directory's SSLVerifyClient, SSLVerifyDepth and SSLRenegBufferSize. */
export interface DirectoryDemand {
  readonly mode: "optional" | "optional_no_ca" | "require";
  readonly depth: number;
  readonly bufferBytes: number;
}

/** What the phases decided. The listener carries it out. */
export interface Plan {
  /** An Errand's JSON. A plan that has one says nothing else: another follows once the listener has run it. */
  readonly errand: string | undefined;
  /** Whether the content of the errand's reply stands in for `body`. */
  readonly relaysContent: boolean;
  /** Present if the connection is to ask for the client's certificate and have the phases run again, in its place. */
  readonly certificateDemand: DirectoryDemand | undefined;
  /** The position in the policy's `servers`. */
  readonly server: number;
  readonly status: number;
  readonly reason: string;
  /** Header lines, each ending in CRLF, without those that depend on the connection or the framing. */
  readonly fields: string;
  /** Header lines for a 103 response, where the protocol has room for one. */
  readonly earlyHints: string | undefined;
  readonly body: PlanBody;
  /** Present if preconditions apply. */
  readonly validators: Validators | undefined;
  /** Present if ranges apply. `header` is a Range that a module has put in the place of the client's. */
  readonly ranges: (RangeLimits & { readonly header?: string | undefined }) | undefined;
  readonly maxBodyBytes: number;
  readonly closes: boolean;
  /** Never evicted to make room. */
  readonly isPinned: boolean;
  /** The client's address, if a module knew better than the connection. */
  readonly client: string | undefined;
  /** Logged every time that the plan is used. */
  readonly messages: readonly LogMessage[];
  readonly logs: readonly LogEntry[];
}

/** A time that never comes, and that JSON can carry. */
export const FOREVER = Number.MAX_SAFE_INTEGER;

/** Everything that a plan depends on, besides the configuration. */
export interface Recording {
  /** Whether the plan is for every plain path that answers the tests among `reads` alike, and not for one path. */
  readonly isForFamily: boolean;
  /** Present if the family is of names in one directory. */
  readonly name?: NameRecording | undefined;
  readonly reads: readonly Read[];
  readonly facts: readonly FileFact[];
  readonly validUntilMs: number;
}

/** What a worker asks of the listener when the phases come to an errand. */
export interface ErrandOrder {
  /** The Errand's JSON. */
  readonly errand: string;
  /** Whether its reply may become the response, which a subrequest's cannot. */
  readonly isForClient: boolean;
  /** Present if the errand can be cached. */
  readonly recording: Recording | undefined;
}

export interface ErrandResult {
  /** Its place among the request's errands, by which the content is read. */
  readonly ordinal: number;
  readonly fetched: Fetched;
  /** As a Job's `fetchedContent`. */
  readonly content: string | undefined;
}

export interface Outcome {
  readonly id: number;
  readonly plan: Plan;
  /** Absent if the plan cannot be cached. */
  readonly recording: Recording | undefined;
}
