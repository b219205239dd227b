/** What a job's phases can ask of the listener. */
import type { ServerPolicy } from "../../config/policy.js";
import { joinBytes } from "../../http/bytes.js";
import type { ErrandOrder, ErrandResult } from "../../plan/plan.js";
import type { Scoreboard } from "../../plan/scoreboard.js";
import type { UpstreamTls } from "../../plan/upstream.js";
import type { Channel, Exchange, Upload } from "../../request/exchange.js";
import { Refusal } from "../../request/module.js";
import { countPiece } from "../../system/garbage.js";
import { IdMap } from "../../system/id-map.js";
import { mounts, type Volume } from "../../system/mounts.js";
import type { Link } from "./link.js";
import { type Piece, type Question, RUNNING_JOB } from "./messages.js";
import { type Results, VolumeRun, type VolumeUser } from "./volume-access.js";

/** The bodies that go with errands, by their questions. */
const uploads = new Map<number, AsyncGenerator<Uint8Array, void>>();
/** For jobs without a plan yet that have something to stop if their client leaves. */
export const cancellers = new IdMap<() => void>();
/** The same, for jobs and streams that have had to wait for a volume. */
export const stalls = new IdMap<() => void>();

/** For one run of a job's phases. */
export class JobChannel implements Channel, VolumeUser {
  readonly volumes: VolumeRun | undefined;
  private stalledOn: Volume | undefined = undefined;

  constructor(
    private readonly link: Link,
    private readonly id: number,
    public mayRunAgain: boolean,
    hasAddon: boolean,
    results: Results | undefined,
  ) {
    this.volumes = hasAddon && (mounts.hasBlocking || results) ? new VolumeRun(this, results) : undefined;
  }

  get timeoutMs(): number {
    return (this.link.setup.policy.servers[0] as ServerPolicy).timeoutMs;
  }

  onStalled(volume: Volume, cancel: () => void): void {
    stalls.set(this.id, cancel);
    if (volume !== this.stalledOn) this.link.post({ type: "stalled", id: this.id, mountPoint: volume.mountPoint });
    this.stalledOn = volume;
  }

  onUnanswered({ mountPoint }: Volume): void {
    const text = `the volume at ${mountPoint} did not answer in time, so a request fails`;
    this.link.post({ type: "log", id: 0, message: { level: "error", module: "core", text } });
  }

  /** Comes before anything that must not be done twice, or by a run that is void. */
  private commit(): void {
    if (this.volumes?.isVoid) throw new Refusal(503);
    this.mayRunAgain = false;
  }

  markRunning(): void {
    this.link.setup.pulse[RUNNING_JOB] = this.id;
    this.link.beat();
  }

  opened(fd: number): void {
    this.link.setup.descriptors[fd] = 1;
  }

  closing(fd: number): void {
    this.link.setup.descriptors[fd] = 0;
  }

  readBody(): Promise<Uint8Array | undefined> {
    return this.read({ type: "readBody" });
  }

  readReply(ordinal: number): Promise<Uint8Array | undefined> {
    return this.read({ type: "readReply", ordinal });
  }

  async runErrand(order: ErrandOrder, upload: Upload | undefined, exchange: Exchange): Promise<ErrandResult> {
    this.commit();
    const asking = this.link.ask<ErrandResult | number>(
      { type: "errand", order, upload: upload && { bytes: upload.bytes } },
      this.id,
    );
    if (upload) {
      const question = this.link.lastQuestion;
      uploads.set(question, piecesOf(upload));
      exchange.onStop(() => uploads.delete(question));
    }
    const result = await asking;
    this.markRunning();
    if (typeof result === "number") throw new Refusal(result);
    return result;
  }

  shareTls(key: string, settings: UpstreamTls): void {
    this.link.shareTls(key, settings);
  }

  private async read(what: Question): Promise<Uint8Array | undefined> {
    this.commit();
    const piece = await this.link.ask<Piece>(what, this.id);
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
    this.link.news().waiting.push({ id: this.id, keepsSlot });
  }

  scoreboard(): Promise<Scoreboard> {
    return this.link.ask({ type: "scoreboard" }, this.id);
  }

  logLate: Channel["logLate"] = (message) => this.link.post({ type: "log", id: this.id, message });
}

async function* piecesOf({ pieces }: Upload): AsyncGenerator<Uint8Array, void> {
  yield* pieces;
}

export async function pullUpload(link: Link, question: number): Promise<void> {
  const next = uploads.get(question)?.next() ?? Promise.reject(new Refusal(400));
  const piece = await next.then(
    ({ value }) => (value ? joinBytes([value]) : undefined),
    (error) => (error instanceof Refusal ? error.status : 500),
  );
  if (piece instanceof Uint8Array) countPiece(piece);
  link.postPiece({ type: "upload", question, piece });
}
