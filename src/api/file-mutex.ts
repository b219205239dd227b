/**
 * A mutex among the threads of all children, of any generation. It is a symlink whose target names its holder: making
 * one is atomic, and needs no free block on the disk. It passes on at once if the holder's process has died, and
 * otherwise when the holder has stopped touching it.
 */
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { toPath } from "../http/bytes.js";
import { codeOf, unlessMissing } from "./disk.js";

const TOUCH_MS = 2000;
const ABANDONED_MS = 30_000;
const MAX_RETRY_MS = 50;
/** A target of less than 60 bytes is kept in the inode. */
const HOST_CHARACTERS = 32;

/** The last in line for each mutex on this thread, so that only the first has to poll. */
const lines = new Map<string, Promise<unknown>>();

const ownHost = (): string => hostname().slice(0, HOST_CHARACTERS);

const holderOf = (path: string): Promise<string | undefined> => unlessMissing(fs.promises.readlink(toPath(path)));

function hasDied(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

async function isAbandoned(path: string, holder: string): Promise<boolean> {
  const [, pid, host] = holder.split(" ");
  if (host === ownHost() && hasDied(Number(pid))) return true;
  const stats = await unlessMissing(fs.promises.lstat(toPath(path)));
  return stats !== undefined && Math.abs(Date.now() - stats.mtimeMs) > ABANDONED_MS;
}

async function release(path: string, holder: string): Promise<void> {
  if ((await holderOf(path)) === holder) await unlessMissing(fs.promises.unlink(toPath(path)));
}

async function acquire(path: string, self: string, deadlineMs: number): Promise<void> {
  for (let retryMs = 1; ; retryMs = Math.min(2 * retryMs, MAX_RETRY_MS)) {
    try {
      return await fs.promises.symlink(self, toPath(path));
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    if (Date.now() > deadlineMs) throw Object.assign(new Error(`${path} was not free in time`), { code: "ETIMEDOUT" });
    const holder = await holderOf(path);
    if (holder === undefined) continue;
    // Under a mutex of its own, or the slower of two waiters could remove the link that the faster has just made.
    if (await isAbandoned(path, holder)) await hold(`${path}+`, deadlineMs, () => release(path, holder));
    else await sleep(retryMs);
  }
}

async function hold<Result>(path: string, deadlineMs: number, work: () => Promise<Result>): Promise<Result> {
  const self = `${randomBytes(6).toString("hex")} ${process.pid} ${ownHost()}`;
  await acquire(path, self, deadlineMs);
  const timer = setInterval(() => fs.lutimes(toPath(path), new Date(), new Date(), () => {}), TOUCH_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    await release(path, self);
  }
}

/** Throws ETIMEDOUT if another thread or process holds it beyond `timeoutMs` from now. */
export async function withMutex<Result>(path: string, timeoutMs: number, work: () => Promise<Result>): Promise<Result> {
  const deadlineMs = Date.now() + timeoutMs;
  const run = (): Promise<Result> => hold(path, deadlineMs, work);
  const turn = lines.get(path)?.then(run, run) ?? run();
  lines.set(path, turn);
  try {
    return await turn;
  } finally {
    if (lines.get(path) === turn) lines.delete(path);
  }
}
