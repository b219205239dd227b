/** CacheLock: of the requests that want one response, one fetches it. */
import { Refusal, type Request } from "../../api/index.js";
import { nameOf } from "../../api/response-store/file-store.js";
import { LockFile } from "../../api/response-store/lock-file.js";
import type { Search } from "./find.js";
import type { Resource } from "./resource.js";
import { cache } from "./settings.js";

const MAX_REMEMBERED = 4096;

/**
 * The searches whose last response this thread could not store. Their requests would only wait for nothing, so they
 * take no lock. No answer depends on this.
 */
const unstorable = new Set<string>();

export function noteOutcome(id: string, isStored: boolean): void {
  if (unstorable.size >= MAX_REMEMBERED) unstorable.clear();
  if (isStored) unstorable.delete(id);
  else unstorable.add(id);
}

/** A request that has come with its upstream's reply is past sparing that anything. */
export const needsLock = (request: Request, { id, stored }: Search): boolean =>
  request.settings(cache).locks &&
  request.method === "GET" &&
  !request.exchange.hasErrandResult &&
  (stored !== undefined || !unstorable.has(id));

export function lockFor(request: Request, { providers }: Resource, id: string): LockFile {
  const { lockDirectory = `${providers[0]?.store.directory}/locks`, lockSeconds } = request.settings(cache);
  return new LockFile(`${lockDirectory}/${nameOf(id)}`, lockSeconds * 1000);
}

/** False if another request has it. One that cannot be made is logged, and holds nobody up. */
export async function take(request: Request, lock: LockFile): Promise<boolean> {
  request.inputs.forbidCaching("it takes a CacheLock");
  try {
    return await lock.take();
  } catch (error) {
    request.log("error", "cache", `AH00778: no lock could be made; check CacheLockPath: ${(error as Error).message}`);
    return true;
  } finally {
    request.exchange.onStop(() => void lock.release());
  }
}

/** Gives up the request's slot meanwhile. Throws if the client leaves. */
export async function waitFor(request: Request, lock: LockFile): Promise<void> {
  let hasLeft = false;
  request.beginWaiting(() => {
    hasLeft = true;
  });
  await lock.waitUntilFree(() => hasLeft);
  if (hasLeft) throw new Refusal(503);
}
