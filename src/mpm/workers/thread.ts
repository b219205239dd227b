/** A worker thread. Piscina calls `start` once, then `runBatch` for each batch of cache misses. */

import { setImmediate as nextTurn } from "node:timers/promises";
import v8 from "node:v8";
import { importBuiltIns, restoreConfiguration } from "../../config/load.js";
import type { ServerPolicy } from "../../config/policy.js";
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
import { mounts, type Volume } from "../../system/mounts.js";
import { SharedCells } from "../../system/shared-cells.js";
import { useAddonForVolumes } from "../../system/volume-queue.js";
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
import { type Results, VolumeRun, type VolumeUser } from "./volume-access.js";

const V8_FLAGS = [
  // A pattern that backtracks too much is finished by V8's linear engine, where that can run it.
  "--enable-experimental-regexp-engine-on-excessive-backtracks",
  // V8 would take a burst of requests in progress for long-lived objects, and make all later ones in the old generation.
  "--no-allocation-site-pretenuring",
  // So little survives a scavenge that waking other threads for it costs more than they save.
  "--no-parallel-scavenge",
].join(" ");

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
/** The same, for jobs and streams that have had to wait for a volume. */
const stalls = new IdMap<() => void>();
let hasAddon = false;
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

/** For one run of a job's phases. */
class JobChannel implements Channel, VolumeUser {
  readonly volumes: VolumeRun | undefined;
  private stalledOn: Volume | undefined = undefined;

  constructor(
    private readonly id: number,
    public mayRunAgain: boolean,
    results: Results | undefined,
  ) {
    this.volumes = hasAddon && (mounts.hasBlocking || results) ? new VolumeRun(this, results) : undefined;
  }

  get timeoutMs(): number {
    return (setup.policy.servers[0] as ServerPolicy).timeoutMs;
  }

  onStalled(volume: Volume, cancel: () => void): void {
    stalls.set(this.id, cancel);
    if (volume !== this.stalledOn) post({ type: "stalled", id: this.id, mountPoint: volume.mountPoint });
    this.stalledOn = volume;
  }

  onUnanswered({ mountPoint }: Volume): void {
    const text = `the volume at ${mountPoint} did not answer in time, so a request fails`;
    post({ type: "log", id: 0, message: { level: "error", module: "core", text } });
  }

  /** Comes before anything that must not be done twice, or by a run that is void. */
  private commit(): void {
    if (this.volumes?.isVoid) throw new Refusal(503);
    this.mayRunAgain = false;
  }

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
    this.commit();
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
    this.commit();
    const piece = await ask<Piece>(what, this.id);
    this.markRunning();
    if (typeof piece === "number") throw new Refusal(piece);
    if (piece) countPiece(piece);
    return piece;
  }

  beginWaiting(keepsSlot: boolean, cancel: () => void): void {
    if (this.volumes?.isVoid) return cancel();
    // That is a program. Other work, such as a password's hash, may be done again.
    if (keepsSlot) this.commit();
    cancellers.set(this.id, cancel);
    news().waiting.push({ id: this.id, keepsSlot });
  }

  scoreboard(): Promise<Scoreboard> {
    return ask({ type: "scoreboard" }, this.id);
  }

  logLate: Channel["logLate"] = (message) => post({ type: "log", id: this.id, message });
}

function closeStream(id: number): void {
  stalls.get(id)?.();
  stalls.delete(id);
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
  const addon = setup.policy.transport === "portable" ? undefined : loadAddon();
  if (typeof addon === "object") {
    hasAddon = true;
    useAddonForFiles(addon);
    useAddonForVolumes(addon);
    const fd = mounts.useAddon(addon);
    if (fd !== undefined) setup.descriptors[fd] = 1;
  }
  const cells = new SharedCells(setup.cells, typeof addon === "object" ? addon : undefined);
  await importBuiltIns(setup.snapshot);
  // Before any pattern is compiled, but no sooner, since they void the code caches for the whole process.
  // node:v8 brings twenty of Node's modules with it.
  if (typeof addon !== "object" || addon.setV8Flags(V8_FLAGS) !== 0) v8.setFlagsFromString(V8_FLAGS);
  phases = new Phases(await restoreConfiguration(setup.snapshot), setup.policy, cells);
  phases.startThread(setup.thread, { shareTls, probe: (probe) => ask({ type: "probe", probe }, 0) }, (message) =>
    post({ type: "log", id: 0, message }),
  );
  setup.port.on("message", onMessage);
  setInterval(beat, Math.min(1000, setup.policy.tuning.workerTimeoutMs / 4));
}

/** Ends a run. Returns false if a volume has made it void, and then the job runs again once that has answered. */
function isFinal(job: Job, channel: JobChannel): boolean {
  const { volumes } = channel;
  if (volumes === undefined) return true;
  channel.mayRunAgain = false;
  if (!volumes.resumption) {
    stalls.delete(job.id);
    volumes.end();
    return true;
  }
  void volumes.resumption.then((goesOn) => (goesOn && stalls.get(job.id) ? run(job, volumes.results) : volumes.end()));
  return false;
}

function onPlanned(job: Job, channel: JobChannel, planned: Planned): void {
  const { outcome, source } = planned;
  if (!isFinal(job, channel)) {
    const { body } = outcome.plan;
    if (body.kind === "file") {
      channel.closing(body.fd);
      channel.volumes?.close(body.fd);
    }
    return source?.close();
  }
  if (source) streams.set(outcome.id, planned);
  news().outcomes.push(outcome);
  cancellers.delete(outcome.id);
}

function onFailed(job: Job, channel: JobChannel, error: unknown): void {
  if (!isFinal(job, channel)) return;
  const { id } = job;
  cancellers.get(id)?.();
  cancellers.delete(id);
  post({ type: "failed", id, reason: (error as Error).stack ?? String(error) });
}

/** A user's module may have acted on the request in ways that nothing records. */
const isRepeatable = ({ text }: Job): boolean =>
  setup.snapshot.userModuleFiles.length === 0 || /^(GET|HEAD) /.test(text);

/** Returns a promise only if the job has to wait. */
function run(job: Job, results?: Results): Promise<void> | void {
  const channel = new JobChannel(job.id, isRepeatable(job), results);
  channel.markRunning();
  try {
    const planned = makePlan(phases, job, channel);
    if (!(planned instanceof Promise)) return onPlanned(job, channel, planned);
    return planned.then(
      (late) => onPlanned(job, channel, late),
      (error) => onFailed(job, channel, error),
    );
  } catch (error) {
    onFailed(job, channel, error);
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
  if (hasAddon) mounts.refresh();
  for (const job of jobs) {
    setup.pulse[NEWEST_JOB] = job.id;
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
