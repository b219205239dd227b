/** What passes between the listener and a worker thread outside the batches, for requests that take a while. */

import type { MessagePort } from "node:worker_threads";
import type { Snapshot } from "../../config/configuration.js";
import type { Policy } from "../../config/policy.js";
import type { LogMessage } from "../../log/levels.js";
import type { Probe, ProbeResult } from "../../plan/errand.js";
import type { ErrandOrder, ErrandResult, Outcome } from "../../plan/plan.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import type { UpstreamTls } from "../../plan/upstream.js";
import type { CellsSource } from "../../system/shared-cells.js";
import type { Packed } from "./packing.js";

export interface WorkerSetup {
  readonly snapshot: Snapshot;
  readonly policy: Policy;
  readonly port: MessagePort;
  /** Its place among the child's threads. A replacement takes the same one. */
  readonly thread: number;
  readonly cells: CellsSource;
  /** Shared: a count that grows while the thread is alive, and the ids of the jobs that last had it and last began. */
  readonly pulse: Int32Array;
  /** Shared: the name of the file that the thread is reading. */
  readonly nameCell: SharedArrayBuffer;
  /** Shared: 1 at each descriptor that the thread has open. */
  readonly descriptors: Uint8Array;
}

export const BEAT = 0;
export const RUNNING_JOB = 1;
export const NEWEST_JOB = 2;

/** Bytes, undefined at the end, or the status of a failure. */
export type Piece = Uint8Array | undefined | number;

/** What has happened on a thread since it last said. */
export interface Progress {
  readonly outcomes: Outcome[];
  /** Jobs that now wait for an upstream or a program. */
  readonly waiting: { readonly id: number; readonly keepsSlot: boolean }[];
}

/** What a worker asks, mostly about one of its jobs. */
export type Question =
  | { readonly type: "readBody" | "scoreboard" }
  | { readonly type: "probe"; readonly probe: Probe }
  | { readonly type: "readReply"; readonly ordinal: number }
  /** With `upload`, the body is to be pulled from the worker, by this question's number. */
  | { readonly type: "errand"; readonly order: ErrandOrder; readonly upload?: { readonly bytes: number | undefined } };

export type Answer = Piece | Scoreboard | ErrandResult | ProbeResult;

export type ToWorker =
  | { readonly type: "pull" | "cancel"; readonly id: number }
  | { readonly type: "pullUpload"; readonly question: number }
  | { readonly type: "answer"; readonly question: number; readonly answer: Answer };

export type ToListener =
  | { readonly type: "progress"; readonly progress: Packed }
  | { readonly type: "failed"; readonly id: number; readonly reason: string }
  | { readonly type: "stalled"; readonly id: number; readonly mountPoint: string }
  | { readonly type: "piece"; readonly id: number; readonly piece: Piece }
  | { readonly type: "upload"; readonly question: number; readonly piece: Piece }
  | { readonly type: "log"; readonly id: number; readonly message: LogMessage }
  | { readonly type: "tls"; readonly key: string; readonly settings: UpstreamTls }
  | (Question & { readonly id: number; readonly question: number });
