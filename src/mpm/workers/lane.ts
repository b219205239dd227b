import { MessageChannel, type MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import type { Snapshot } from "../../config/configuration.js";
import type { Policy } from "../../config/policy.js";
import { ownCopy, toText } from "../../http/bytes.js";
import type { Job, Outcome } from "../../plan/plan.js";
import { clock } from "../../system/clock.js";
import { volumeOfDescriptor } from "../../system/find-volume.js";
import { countPiece } from "../../system/garbage.js";
import { nameIn, newNameCell } from "../../system/heartbeat.js";
import type { CellsSource } from "../../system/shared-cells.js";
import { closeInBackground } from "../../system/volume-queue.js";
import {
  type Answer,
  BEAT,
  NEWEST_JOB,
  type Piece,
  RUNNING_JOB,
  type ToListener,
  type ToWorker,
  type WorkerSetup,
} from "./messages.js";
import { type Packed, packJobs, unpack } from "./packing.js";

/** The bundle of thread.ts in the pack. */
const THREAD = "thread";
/** Untouched pages of the ledger cost nothing. A descriptor beyond it would only be leaked by a dying thread. */
const LEDGER_DESCRIPTORS = 1 << 20;
/** Three semi-spaces, each as large as the listener's. */
const YOUNG_GENERATION_MIB = 12;

export interface LaneOwner {
  onOutcome(lane: Lane, outcome: Outcome): void;
  onMessage(lane: Lane, message: Exclude<ToListener, { type: "progress" | "upload" }>): void;
  onWaiting(id: number, keepsSlot: boolean): void;
  onIdle(): void;
  /** `culprit` is the id of the job that last had the thread. Those after `newest` had not begun. */
  onDeath(lane: Lane, culprit: number, newest: number, cause: string): void;
}

/**
 * One worker thread. Each has a pool of its own, because a stream must be pulled from the thread that holds it
 * and a hung thread must be ended alone, and a piscina pool does not let its threads be addressed.
 */
export class Lane {
  /** Threads that were told to end and have not: one that is blocked in a system call cannot. */
  static undead = 0;
  isIdle = false;
  readonly ready: Promise<void>;
  private readonly pool: Piscina;
  private readonly port: MessagePort;
  private readonly pulse = new Int32Array(new SharedArrayBuffer(12));
  private readonly nameCell = newNameCell();
  private readonly descriptors = new Uint8Array(new SharedArrayBuffer(LEDGER_DESCRIPTORS));
  private readonly uploadReaders = new Map<number, (piece: Piece) => void>();
  private state: "starting" | "alive" | "dead" = "starting";
  private lastBeat = 0;
  private silentMs = 0;
  private onFailedStart: (error: Error) => void = () => {};

  constructor(
    readonly thread: number,
    snapshot: Snapshot,
    cells: CellsSource,
    private readonly policy: Policy,
    private readonly owner: LaneOwner,
  ) {
    const { threadStackBytes } = policy.tuning;
    this.pool = new Piscina({
      filename: THREAD,
      name: "runBatch",
      minThreads: 1,
      maxThreads: 1,
      // "sync" would block the thread's event loop between batches.
      atomics: "disabled",
      // Descriptors that a worker opens are handed to the listener, and must outlive the thread.
      trackUnmanagedFds: false,
      recordTiming: false,
      resourceLimits: {
        maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB,
        ...(threadStackBytes ? { stackSizeMb: threadStackBytes / (1 << 20) } : {}),
      },
    });
    this.pool.on("error", (error: Error) => this.die(error?.stack ?? String(error)));
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    port1.on("message", (message: ToListener) => this.onMessage(message));
    // Piscina's own account of the death, if it has one, comes a moment later and says more.
    port1.on("close", () => setTimeout(() => this.die("it exited"), 20));
    const setup: WorkerSetup = {
      snapshot,
      policy,
      thread,
      cells,
      port: port2,
      pulse: this.pulse,
      nameCell: this.nameCell,
      descriptors: this.descriptors,
    };
    // Piscina never settles the task of a thread that dies while it loads.
    this.ready = new Promise((resolve, reject) => {
      this.onFailedStart = reject;
      this.pool.run(setup, { name: "start", transferList: [port2] as never }).then(
        () => {
          if (this.state === "starting") this.state = "alive";
          this.becomeIdle();
          resolve();
        },
        (error: Error) => this.die(error?.message ?? String(error)),
      );
    });
  }

  run(jobs: readonly Job[]): void {
    this.isIdle = false;
    this.pool.run(packJobs(jobs)).then(
      (progress: Packed) => {
        this.receive(progress);
        this.becomeIdle();
      },
      (error: Error) => this.die(error?.stack ?? String(error)),
    );
  }

  post(message: ToWorker): void {
    this.port.postMessage(message);
  }

  /** Asks for the next piece of the body that goes with the errand of that question. */
  pullUpload(question: number, take: (piece: Piece) => void): void {
    if (this.state !== "alive") return take(500);
    this.uploadReaders.set(question, take);
    this.post({ type: "pullUpload", question });
  }

  /** Bytes are moved rather than copied, which leaves no garbage here. */
  answer(question: number, given: Answer): void {
    const answer = given instanceof Uint8Array ? ownCopy(given) : given;
    if (answer instanceof Uint8Array) countPiece(answer);
    const message: ToWorker = { type: "answer", question, answer };
    this.port.postMessage(message, answer instanceof Uint8Array ? [answer.buffer as ArrayBuffer] : []);
  }

  /** Counts ticks rather than time, so that a suspended machine does not look like a hang. */
  tick(intervalMs: number): void {
    const beat = Atomics.load(this.pulse, BEAT);
    this.silentMs = beat === this.lastBeat ? this.silentMs + intervalMs : 0;
    this.lastBeat = beat;
    const { workerTimeoutMs } = this.policy.tuning;
    if (this.silentMs > workerTimeoutMs) this.die(`it was stuck for longer than WorkerTimeout (${workerTimeoutMs} ms)`);
  }

  private becomeIdle(): void {
    this.isIdle = this.state === "alive";
    this.owner.onIdle();
  }

  private onMessage(message: ToListener): void {
    if (message.type === "progress") this.receive(message.progress);
    else if (message.type === "upload") {
      const take = this.uploadReaders.get(message.question);
      this.uploadReaders.delete(message.question);
      clock.advance();
      take?.(message.piece);
    } else if (this.state !== "dead") this.owner.onMessage(this, message);
  }

  private receive(progress: Packed): void {
    if (this.state !== "alive") return;
    const { outcomes, waiting } = unpack(progress);
    for (const { id, keepsSlot } of waiting) this.owner.onWaiting(id, keepsSlot);
    for (const outcome of outcomes) {
      const { body } = outcome.plan;
      if (body.kind === "file") this.descriptors[body.fd] = 0;
      this.owner.onOutcome(this, outcome);
    }
  }

  private die(reason: string): void {
    const { state } = this;
    if (state === "dead") return;
    const file = toText(nameIn(this.nameCell));
    const cause = file ? `while it read ${file}, ${reason}` : reason;
    this.state = "dead";
    this.isIdle = false;
    this.port.close();
    for (const take of this.uploadReaders.values()) take(500);
    Lane.undead++;
    void this.pool.destroy().then(() => {
      Lane.undead--;
      this.closeDescriptors();
    });
    if (state === "starting") this.onFailedStart(new Error(cause));
    else this.owner.onDeath(this, Atomics.load(this.pulse, RUNNING_JOB), Atomics.load(this.pulse, NEWEST_JOB), cause);
  }

  private closeDescriptors(): void {
    for (let fd = this.descriptors.indexOf(1); fd >= 0; fd = this.descriptors.indexOf(1, fd + 1))
      closeInBackground(volumeOfDescriptor(fd), fd);
  }
}
