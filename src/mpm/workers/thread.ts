/** A worker thread. Piscina calls `start` once, then `runBatch` for each batch of cache misses. */

import { setImmediate as nextTurn } from "node:timers/promises";
import v8 from "node:v8";
import { restoreConfiguration } from "../../config/load.js";
import { makePlan, type Planned } from "../../engine/make-plan.js";
import { Phases } from "../../engine/phases.js";
import { joinBytes } from "../../http/bytes.js";
import type { ErrandOrder, ErrandResult, Job } from "../../plan/plan.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import type { UpstreamTls } from "../../plan/upstream.js";
import type { Channel, Exchange, Upload } from "../../request/exchange.js";
import { Refusal } from "../../request/module.js";
import { statusOfFailure } from "../../request/user-code.js";
import { loadAddon } from "../../system/addon.js";
import { useAddonForFiles } from "../../system/file-calls.js";
import { countPiece } from "../../system/garbage.js";
import { useHeartbeat } from "../../system/heartbeat.js";
import { IdMap } from "../../system/id-map.js";
import { SharedCells } from "../../system/shared-cells.js";
import {
  BEAT,
  NEWEST_JOB,
  type Piece,
  type Progress,
  type Question,
  RUNNING_JOB,
  type ToListener,
  type ToWorker,
  type WorkerSetup,
} from "./messages.js";
import { type Packed, pack, unpackJobs } from "./packing.js";

let setup: WorkerSetup;
let phases: Phases;
const streams = new IdMap<Planned>();
const questions = new IdMap<(answer: unknown) => void>();
let lastQuestion = 0;
/** The bodies that go with errands, by their questions. */
const uploads = new Map<number, AsyncGenerator<Uint8Array, void>>();
const sharedTls = new Set<string>();
/** For jobs without a plan yet that have something to stop if their client leaves. */
const cancellers = new IdMap<() => void>();
let progress: Progress | undefined;
let isInBatch = false;

const post = (message: ToListener): void => setup.port.postMessage(message);

function takeProgress(): Packed {
  const taken = progress ?? { outcomes: [], waiting: [] };
  progress = undefined;
  return pack(taken);
}

/** What is added to this goes back with the batch or, outside one, in a single message at the end of the turn. */
function news(): Progress {
  if (!progress && !isInBatch) setImmediate(() => progress && post({ type: "progress", progress: takeProgress() }));
  progress ??= { outcomes: [], waiting: [] };
  return progress;
}

function ask<Answer>(asked: Question, id: number): Promise<Answer> {
  lastQuestion = (lastQuestion % 0x7fffffff) + 1;
  const question = lastQuestion;
  post({ ...asked, id, question });
  return new Promise((resolve) => questions.set(question, resolve as (answer: unknown) => void));
}

function shareTls(key: string, settings: UpstreamTls): void {
  if (!sharedTls.has(key)) post({ type: "tls", key, settings });
  sharedTls.add(key);
}

function beat(): void {
  setup.pulse[BEAT] = (setup.pulse[BEAT] as number) + 1;
}

class JobChannel implements Channel {
  constructor(private readonly id: number) {}

  markRunning(): void {
    setup.pulse[RUNNING_JOB] = this.id;
    beat();
  }

  opened(fd: number): void {
    setup.descriptors[fd] = 1;
  }

  closing(fd: number): void {
    setup.descriptors[fd] = 0;
  }

  readBody(): Promise<Uint8Array | undefined> {
    return this.read({ type: "readBody" });
  }

  readReply(ordinal: number): Promise<Uint8Array | undefined> {
    return this.read({ type: "readReply", ordinal });
  }

  async runErrand(order: ErrandOrder, upload: Upload | undefined, exchange: Exchange): Promise<ErrandResult> {
    const asking = ask<ErrandResult | number>(
      { type: "errand", order, upload: upload && { bytes: upload.bytes } },
      this.id,
    );
    if (upload) {
      const question = lastQuestion;
      uploads.set(question, piecesOf(upload));
      exchange.onStop(() => uploads.delete(question));
    }
    const result = await asking;
    this.markRunning();
    if (typeof result === "number") throw new Refusal(result);
    return result;
  }

  shareTls(key: string, settings: UpstreamTls): void {
    shareTls(key, settings);
  }

  private async read(what: Question): Promise<Uint8Array | undefined> {
    const piece = await ask<Piece>(what, this.id);
    this.markRunning();
    if (typeof piece === "number") throw new Refusal(piece);
    if (piece) countPiece(piece);
    return piece;
  }

  beginWaiting(keepsSlot: boolean, cancel: () => void): void {
    cancellers.set(this.id, cancel);
    news().waiting.push({ id: this.id, keepsSlot });
  }

  scoreboard(): Promise<Scoreboard> {
    return ask({ type: "scoreboard" }, this.id);
  }

  logLate: Channel["logLate"] = (message) => post({ type: "log", id: this.id, message });
}

function closeStream(id: number): void {
  cancellers.get(id)?.();
  streams.get(id)?.source?.close();
  streams.delete(id);
}

async function pull(id: number): Promise<void> {
  const planned = streams.get(id);
  if (!planned) return;
  const piece = await planned.source?.next().catch((error) => statusOfFailure(planned.request, "core", error));
  if (piece instanceof Uint8Array) countPiece(piece);
  else closeStream(id);
  const message: ToListener = { type: "piece", id, piece };
  setup.port.postMessage(message, piece instanceof Uint8Array ? [piece.buffer as ArrayBuffer] : []);
}

async function* piecesOf({ pieces }: Upload): AsyncGenerator<Uint8Array, void> {
  yield* pieces;
}

async function pullUpload(question: number): Promise<void> {
  const next = uploads.get(question)?.next() ?? Promise.reject(new Refusal(400));
  const piece = await next.then(
    ({ value }) => (value ? joinBytes([value]) : undefined),
    (error) => (error instanceof Refusal ? error.status : 500),
  );
  if (piece instanceof Uint8Array) countPiece(piece);
  const message: ToListener = { type: "upload", question, piece };
  setup.port.postMessage(message, piece instanceof Uint8Array ? [piece.buffer as ArrayBuffer] : []);
}

function onMessage(message: ToWorker): void {
  if (message.type === "answer") {
    questions.get(message.question)?.(message.answer);
    questions.delete(message.question);
  } else if (message.type === "pullUpload") void pullUpload(message.question);
  else if (message.type === "pull") void pull(message.id);
  else closeStream(message.id);
}

export async function start(given: WorkerSetup): Promise<void> {
  setup = given;
  useHeartbeat(beat, setup.nameCell);
  // A pattern that backtracks too much is finished by V8's linear engine, where that can run it. This is set before
  // any pattern is compiled, but no sooner, since it voids the code caches for the whole process.
  v8.setFlagsFromString("--enable-experimental-regexp-engine-on-excessive-backtracks");
  const addon = setup.policy.transport === "portable" ? undefined : loadAddon();
  if (typeof addon === "object") useAddonForFiles(addon);
  const cells = new SharedCells(setup.cells, typeof addon === "object" ? addon : undefined);
  phases = new Phases(await restoreConfiguration(setup.snapshot), setup.policy, cells);
  phases.startThread(setup.thread, { shareTls, probe: (probe) => ask({ type: "probe", probe }, 0) }, (message) =>
    post({ type: "log", id: 0, message }),
  );
  setup.port.on("message", onMessage);
  setInterval(beat, Math.min(1000, setup.policy.tuning.workerTimeoutMs / 4));
}

function onPlanned(planned: Planned): void {
  const { outcome, source } = planned;
  if (source) streams.set(outcome.id, planned);
  news().outcomes.push(outcome);
  cancellers.delete(outcome.id);
}

function onFailed(id: number, error: unknown): void {
  cancellers.get(id)?.();
  cancellers.delete(id);
  post({ type: "failed", id, reason: (error as Error).stack ?? String(error) });
}

/** Returns a promise only if the job has to wait. */
function run(job: Job): Promise<void> | void {
  const channel = new JobChannel(job.id);
  setup.pulse[NEWEST_JOB] = job.id;
  channel.markRunning();
  try {
    const planned = makePlan(phases, job, channel);
    return planned instanceof Promise
      ? planned.then(onPlanned, (error) => onFailed(job.id, error))
      : onPlanned(planned);
  } catch (error) {
    onFailed(job.id, error);
  }
}

/**
 * Runs one job after another, so that a hang has one culprit. A job that has to wait for something does not hold
 * the batch up: its plan follows by message.
 */
export async function runBatch(json: string): Promise<Packed> {
  const jobs = unpackJobs(json);
  let turnEnd: Promise<void> | undefined;
  isInBatch = true;
  for (const job of jobs) {
    const pending = run(job);
    if (!pending) continue;
    turnEnd ??= nextTurn().then(() => {
      turnEnd = undefined;
    });
    await Promise.race([pending, turnEnd]);
  }
  isInBatch = false;
  return takeProgress();
}
