/**
 * Keeps a store within its size. The children add up what they write, and when that nears the limit one of them
 * counts what is really there and removes the oldest files.
 */
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { toPath } from "../../http/bytes.js";
import type { SharedCells } from "../../system/shared-cells.js";

export const DRAFTS = "drafts";

const BLOCK_BYTES = 4096;
/** Shares of the limit: where a sweep begins, and what it leaves. */
const HIGH = 0.9;
const LOW = 0.75;
/** How long a write that finds no room waits for its sweep. */
const PATIENCE_MS = 200;
/** A sweep or a draft that has stood still for so long belongs to a child that was killed. */
const DEAD_SWEEP_SECONDS = 30;
const DEAD_DRAFT_MS = 600_000;
/** Leaves the rest of libuv's threads to requests. */
const CALLS_AT_ONCE = 2;

/** The cells of a store's record: its blocks, whether those were ever counted, and a running sweep's last sign of life. */
const USED = 0;
const IS_COUNTED = 1;
const ALIVE_SECOND = 2;

export const blocksOf = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES);

interface Found {
  readonly path: string;
  readonly blocks: number;
  readonly writtenMs: number;
}

const namesIn = (path: string): Promise<string[]> => fs.promises.readdir(toPath(path), "latin1").catch(() => []);

/** Cut to fit a cell. */
const currentSecond = (): number => Math.floor(Date.now() / 1000) | 0;

export class Sweeper {
  private readonly cells: Int32Array;
  private readonly limit: number;

  constructor(
    private readonly directory: string,
    limitBytes: number,
    cells: SharedCells,
  ) {
    this.cells = cells.record(`store ${directory}`);
    this.limit = Math.floor(limitBytes / BLOCK_BYTES);
  }

  /** False if there is no room. */
  async reserve(blocks: number): Promise<boolean> {
    const { cells, limit } = this;
    const wouldUse = (): number => Atomics.load(cells, USED) + blocks;
    const isCounted = Atomics.load(cells, IS_COUNTED) === 1;
    if (!isCounted || wouldUse() > limit * HIGH) {
      const swept = this.sweep(Math.min(limit * LOW, limit - blocks));
      if (!isCounted || wouldUse() > limit) await Promise.race([swept, sleep(PATIENCE_MS)]);
    }
    if (wouldUse() > limit) return false;
    Atomics.add(cells, USED, blocks);
    return true;
  }

  /** Returns at once if another thread is at it. */
  private async sweep(targetBlocks: number): Promise<void> {
    const { cells } = this;
    const alive = Atomics.load(cells, ALIVE_SECOND);
    if (Math.abs(currentSecond() - alive) < DEAD_SWEEP_SECONDS) return;
    if (Atomics.compareExchange(cells, ALIVE_SECOND, alive, currentSecond()) !== alive) return;
    const before = Atomics.load(cells, USED);
    const found = (await this.list()).sort((one, other) => one.writtenMs - other.writtenMs);
    let blocks = found.reduce((sum, file) => sum + file.blocks, 0);
    const doomed = found.filter((file) => {
      const isDoomed = blocks > targetBlocks || file.writtenMs === 0;
      if (isDoomed) blocks -= file.blocks;
      return isDoomed;
    });
    await this.forEach(doomed, ({ path }) => fs.promises.unlink(toPath(path)));
    // What was written meanwhile stays in the sum.
    Atomics.add(cells, USED, blocks - before);
    Atomics.store(cells, IS_COUNTED, 1);
    Atomics.store(cells, ALIVE_SECOND, 0);
  }

  /** A dead draft counts as written at time 0. */
  private async list(): Promise<Found[]> {
    const found: Found[] = [];
    for (const folder of await namesIn(this.directory)) {
      if (folder !== DRAFTS && !/^[0-9a-f]{2}$/.test(folder)) continue;
      await this.forEach(await namesIn(`${this.directory}/${folder}`), async (name) => {
        const path = `${this.directory}/${folder}/${name}`;
        const { size, mtimeMs } = await fs.promises.lstat(toPath(path));
        const isDead = folder === DRAFTS && mtimeMs < Date.now() - DEAD_DRAFT_MS;
        found.push({ path, blocks: blocksOf(size), writtenMs: isDead ? 0 : mtimeMs });
      });
    }
    return found;
  }

  /** A call may fail, since requests replace and remove files meanwhile. */
  private async forEach<Item>(items: readonly Item[], call: (item: Item) => Promise<void>): Promise<void> {
    for (let at = 0; at < items.length; at += CALLS_AT_ONCE) {
      Atomics.store(this.cells, ALIVE_SECOND, currentSecond());
      await Promise.allSettled(items.slice(at, at + CALLS_AT_ONCE).map(call));
    }
  }
}
