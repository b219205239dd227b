/** An empty file that tells the other requests, in any child, that one is fetching a response for them all. */
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { toPath } from "../../http/bytes.js";
import { codeOf } from "../disk.js";
import { withDirectory } from "./file-store.js";

const FIRST_LOOK_MS = 4;
const SLOWEST_LOOK_MS = 50;

export class LockFile {
  private takenMs: number | undefined;

  /** One that is older than `maxAgeMs` no longer counts, so a killed child leaves nobody waiting. */
  constructor(
    private readonly path: string,
    private readonly maxAgeMs: number,
  ) {}

  /** False if another request has it. */
  async take(): Promise<boolean> {
    if (await this.create()) return true;
    const ageMs = await this.ageMs();
    if (ageMs !== undefined && ageMs < this.maxAgeMs) return false;
    if (ageMs !== undefined) await this.remove();
    return this.create();
  }

  async release(): Promise<void> {
    const { takenMs } = this;
    this.takenMs = undefined;
    // Any later, the file may be another request's.
    if (takenMs !== undefined && Date.now() - takenMs < this.maxAgeMs) await this.remove().catch(() => {});
  }

  /** Resolves when it is free, after its longest age at the latest, or soon after `isOver` holds. */
  async waitUntilFree(isOver: () => boolean): Promise<void> {
    const deadlineMs = performance.now() + this.maxAgeMs;
    for (let pauseMs = FIRST_LOOK_MS; !isOver(); pauseMs = Math.min(2 * pauseMs, SLOWEST_LOOK_MS)) {
      await sleep(pauseMs);
      if (performance.now() >= deadlineMs || ((await this.ageMs()) ?? this.maxAgeMs) >= this.maxAgeMs) return;
    }
  }

  private async create(): Promise<boolean> {
    try {
      await withDirectory(this.path, () => fs.promises.writeFile(toPath(this.path), "", { flag: "wx", mode: 0o600 }));
    } catch (error) {
      if (codeOf(error) === "EEXIST") return false;
      throw error;
    }
    this.takenMs = Date.now();
    return true;
  }

  /** One from the future, after the clock was set back, ages too. */
  private ageMs(): Promise<number | undefined> {
    return fs.promises.lstat(toPath(this.path)).then(
      ({ mtimeMs }) => Math.abs(Date.now() - mtimeMs),
      () => undefined,
    );
  }

  private remove(): Promise<void> {
    return fs.promises.rm(toPath(this.path), { force: true });
  }
}
