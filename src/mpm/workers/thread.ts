/** A worker thread. Piscina calls `start` once, then `runBatch` for each batch of cache misses. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { importBuiltIns, restoreConfiguration } from "../../config/load.js";
import { makePlan, type Planned } from "../../engine/make-plan.js";
import { Phases } from "../../engine/phases.js";
import type { Job } from "../../plan/plan.js";
import { statusOfFailure } from "../../request/user-code.js";
import { loadAddon } from "../../system/addon.js";
import { useAddonForFiles } from "../../system/file-calls.js";
import { countPiece } from "../../system/garbage.js";
import { useHeartbeat } from "../../system/heartbeat.js";
import { IdMap } from "../../system/id-map.js";
import { mounts } from "../../system/mounts.js";
import { SharedCells } from "../../system/shared-cells.js";
import { useAddonForVolumes } from "../../system/volume-queue.js";
import { cancellers, JobChannel, pullUpload, stalls } from "./job-channel.js";
import { Link } from "./link.js";
import { NEWEST_JOB, type ToWorker, type WorkerSetup } from "./messages.js";
import { type Packed, unpackJobs } from "./packing.js";
import { setV8Flags } from "./v8-flags.js";
import type { Results } from "./volume-access.js";

let link: Link;
let phases: Phases;
let hasAddon = false;
const streams = new IdMap<Planned>();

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
  link.postPiece({ type: "piece", id, piece });
}

function onMessage(message: ToWorker): void {
  if (message.type === "answer") link.onAnswer(message.question, message.answer);
  else if (message.type === "pullUpload") void pullUpload(link, message.question);
  else if (message.type === "pull") void pull(message.id);
  else closeStream(message.id);
}

export async function start(setup: WorkerSetup): Promise<void> {
  link = new Link(setup);
  const { beat, shareTls } = link;
  useHeartbeat(beat, setup.nameCell);
  const loaded = setup.policy.transport === "portable" ? undefined : loadAddon();
  const addon = typeof loaded === "object" ? loaded : undefined;
  if (addon) {
    hasAddon = true;
    useAddonForFiles(addon);
    useAddonForVolumes(addon);
    const fd = mounts.useAddon(addon);
    if (fd !== undefined) setup.descriptors[fd] = 1;
  }
  const cells = new SharedCells(setup.cells, addon);
  await importBuiltIns(setup.snapshot);
  setV8Flags(addon);
  phases = new Phases(await restoreConfiguration(setup.snapshot), setup.policy, cells);
  phases.startThread(setup.thread, { shareTls, probe: (probe) => link.ask({ type: "probe", probe }, 0) }, (message) =>
    link.post({ type: "log", id: 0, message }),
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
  link.news().outcomes.push(outcome);
  cancellers.delete(outcome.id);
}

function onFailed(job: Job, channel: JobChannel, error: unknown): void {
  if (!isFinal(job, channel)) return;
  const { id } = job;
  cancellers.get(id)?.();
  cancellers.delete(id);
  link.post({ type: "failed", id, reason: (error as Error).stack ?? String(error) });
}

/** A user's module may have acted on the request in ways that nothing records. */
const isRepeatable = ({ text }: Job): boolean =>
  link.setup.snapshot.userModuleFiles.length === 0 || /^(GET|HEAD) /.test(text);

/** Returns a promise only if the job has to wait. */
function run(job: Job, results?: Results): Promise<void> | void {
  const channel = new JobChannel(link, job.id, isRepeatable(job), hasAddon, results);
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
  link.beginBatch();
  if (hasAddon) mounts.refresh();
  for (const job of jobs) {
    link.setup.pulse[NEWEST_JOB] = job.id;
    const pending = run(job);
    if (!pending) continue;
    turnEnd ??= nextTurn().then(() => {
      turnEnd = undefined;
    });
    await Promise.race([pending, turnEnd]);
  }
  return link.endBatch();
}
