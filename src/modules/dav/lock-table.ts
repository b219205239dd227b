/** A server's locks. They are read without the mutex, since their file is only ever replaced. */
import { codeOf } from "../../api/disk.js";
import { withMutex } from "../../api/file-mutex.js";
import { serverSettings } from "../../api/index.js";
import { davFs } from "../dav_fs/api.js";
import type { Context } from "./context.js";
import { fail } from "./failure.js";
import { isBeneath } from "./resource.js";
import { encodeEntries, readEntries } from "./store.js";

export interface Lock {
  readonly token: string;
  /** The file that is its root, which need not exist. */
  readonly path: string;
  readonly isExclusive: boolean;
  /** Whether its depth is infinity. */
  readonly isDeep: boolean;
  /** The client's own element. */
  readonly owner: string;
  /** Only this user may use the token. */
  readonly user: string | undefined;
  /** Undefined for never. */
  readonly expiresMs: number | undefined;
}

const MAX_BYTES = 8 << 20;

export const covers = (lock: Lock, path: string): boolean =>
  lock.path === path || (lock.isDeep && isBeneath(path, lock.path));

const databaseOf = ({ request }: Context): string =>
  request.settings(davFs).lockDb ?? fail(500, "Dav needs DavLockDB, in a directory that the server can write to");

/** A fault here is the server's, whereas the same code from a resource would be the client's. */
function blameDatabase(error: unknown): never {
  const code = codeOf(error);
  if (code === undefined || code === "ENOSPC" || code === "EDQUOT") throw error;
  return fail(code === "ETIMEDOUT" ? 503 : 500, `the DavLockDB cannot be used: ${(error as Error).message}`);
}

export async function readLocks(context: Context): Promise<Lock[]> {
  // As in httpd, a server without a database can still be browsed.
  const isRead = ["OPTIONS", "PROPFIND"].includes(context.request.method);
  if (isRead && context.request.settings(davFs).lockDb === undefined) return [];
  const locks = await readEntries<Lock>(context.disk, `${databaseOf(context)}.json`).catch(blameDatabase);
  return locks.filter(({ expiresMs }) => expiresMs === undefined || context.request.inputs.isBefore(expiresMs));
}

/** Only within `exclusively`. */
export async function writeLocks(context: Context, locks: readonly Lock[]): Promise<void> {
  const content = encodeEntries(locks, MAX_BYTES, "the locks");
  await context.disk.replace(`${databaseOf(context)}.json`, content, 0o600).catch(blameDatabase);
}

export async function dropLocks(
  context: Context,
  locks: readonly Lock[],
  ends: (lock: Lock) => boolean,
): Promise<void> {
  const kept = locks.filter((lock) => !ends(lock));
  if (kept.length < locks.length) await writeLocks(context, kept);
}

/** Every change is checked and made in here, so that no other request's comes between the two. */
export async function exclusively<Result>(context: Context, work: (locks: Lock[]) => Promise<Result>): Promise<Result> {
  const { timeoutMs } = context.request.settings(serverSettings);
  let hasBegun = false;
  return withMutex(`${databaseOf(context)}.mutex`, timeoutMs, async () => {
    hasBegun = true;
    return work(await readLocks(context));
  }).catch((error) => (hasBegun ? Promise.reject(error) : blameDatabase(error)));
}
