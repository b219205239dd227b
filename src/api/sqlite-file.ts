/**
 * Makes an SQLite file safe to use through node-sqlite3-wasm. That package cannot see the locks of other programs, and
 * locks by making a directory beside the file, where `User` seldom may.
 */
import fs from "node:fs";
import os from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { unlessMissing } from "./disk.js";
import { withMutex } from "./file-mutex.js";

const RETRY_MS = 20;
const HEADER_BYTES = 100;
/** The header's byte that is 2 in write-ahead mode. */
const READ_VERSION = 19;

async function startOf(path: string): Promise<Buffer> {
  const file = await fs.promises.open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEADER_BYTES), 0, HEADER_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function resolveFile(path: string): Promise<string> {
  if (!(await fs.promises.stat(path)).isFile()) throw new Error(`${path} is not a regular file`);
  return fs.promises.realpath(path);
}

/** Differs after any commit. Undefined while one is under way, which the journal's header shows. */
async function versionOf(file: string): Promise<string | undefined> {
  if ((await unlessMissing(startOf(`${file}-journal`)))?.[0]) return undefined;
  const parts = [file, `${file}-wal`].map(async (one) => {
    const stats = await unlessMissing(fs.promises.stat(one, { bigint: true }));
    return `${stats?.ino} ${stats?.size} ${stats?.mtimeNs} ${(await unlessMissing(startOf(one)))?.toString("hex")}`;
  });
  return (await Promise.all(parts)).join();
}

async function readThroughLink<Result>(file: string, read: (path: string) => Result): Promise<Result> {
  const folder = await fs.promises.mkdtemp(`${os.tmpdir()}/pinion-sqlite-`);
  try {
    await fs.promises.symlink(file, `${folder}/db`);
    await unlessMissing(fs.promises.copyFile(`${file}-wal`, `${folder}/db-wal`));
    await unlessMissing(fs.promises.chmod(`${folder}/db-wal`, 0o600));
    return read(`${folder}/db`);
  } finally {
    await fs.promises.rm(folder, { recursive: true });
  }
}

/** `read` gets a link in a private folder, takes no lock, and is called again if the file has changed meanwhile. */
export async function readSqlite<Result>(
  path: string,
  signal: AbortSignal,
  read: (path: string) => Result,
): Promise<Result> {
  const file = await resolveFile(path);
  for (; ; await sleep(RETRY_MS, undefined, { signal })) {
    const before = await versionOf(file);
    if (before === undefined) continue;
    const attempt = readThroughLink(file, read);
    await attempt.catch(() => {});
    if ((await versionOf(file)) === before) return attempt;
  }
}

/** Pinion's own writers take turns, and wait while another program's journal is there. */
export async function writeSqlite<Result>(
  path: string,
  signal: AbortSignal,
  write: (path: string) => Result,
): Promise<Result> {
  const file = await resolveFile(path);
  if ((await startOf(file))[READ_VERSION] === 2) throw new Error(`${path} is in WAL mode, in which Pinion only reads`);
  return withMutex(`${file}.mutex`, 60_000, async () => {
    // The package's lock can only be that of a writer that was killed.
    await unlessMissing(fs.promises.rmdir(`${file}.lock`));
    while (!(await isJournalSpent(file))) await sleep(RETRY_MS, undefined, { signal });
    signal.throwIfAborted();
    return write(file);
  });
}

/** With journal_mode PERSIST, a journal stays, and its header is zeroed. */
const isJournalSpent = async (file: string): Promise<boolean> =>
  (await unlessMissing(startOf(`${file}-journal`)))?.subarray(0, 28).every((byte) => byte === 0) ?? true;
