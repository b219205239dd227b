/** What a plan knows of the file system, and how to tell whether that is still so. */
import { type Found, Operation, type Order } from "../system/background-calls.js";
import { type Attributes, fileCalls, kindOfMode } from "../system/file-calls.js";

/** "stat" follows a final symlink and "lstat" does not. "list" also covers the names in a directory. */
export type FactKind = "stat" | "lstat" | "list";

export interface FileFact {
  readonly kind: FactKind;
  readonly path: string;
  readonly fingerprint: string;
  /** When the file last changed; 0 if the fingerprint holds no time. */
  readonly changedMs: number;
}

/** A file's attributes, or the code of the error that asking for them gave. */
export type Observation = Attributes | string;

/** A second change within one tick of the kernel's clock may leave a file's times as they were. */
const CLOCK_TICK_MS = 20;

/** Most facts are of one kind, and a path's own string has been hashed already. No path holds a NUL. */
export const factKey = (kind: FactKind, path: string): string => (kind === "stat" ? path : `${kind}\0${path}`);

const toObservation = (seen: Attributes | string): Observation => (seen === "ENOTDIR" ? "ENOENT" : seen);

export const observe = (kind: FactKind, path: string): Observation =>
  toObservation(fileCalls.stat(path, kind !== "lstat"));

/** The same as `observe`, for another thread to do. */
export const orderToObserve = (kind: FactKind, path: string): Order => ({
  operation: kind === "lstat" ? Operation.Lstat : Operation.Stat,
  path,
});

export const observationIn = (result: Found | string): Observation =>
  toObservation(typeof result === "string" ? result : (result.attributes as Attributes));

export function toFact(kind: FactKind, path: string, seen: Observation): FileFact {
  if (typeof seen === "string") return { kind, path, fingerprint: seen, changedMs: 0 };
  const { fingerprint, changedMs } = seen;
  if (kind === "list" || kindOfMode(seen.mode) !== "directory") return { kind, path, fingerprint, changedMs };
  // A directory's times change with every file made in it, which matters only to whoever lists it.
  return { kind, path, fingerprint: fingerprint.slice(0, fingerprint.indexOf("/")), changedMs: 0 };
}

export const stillHolds = ({ kind, path, fingerprint }: FileFact, seen = observe(kind, path)): boolean =>
  toFact(kind, path, seen).fingerprint === fingerprint;

/** Whether a file that was read after `sinceMs` could have changed again without its fingerprint showing it. */
export function isUnsettled({ changedMs }: FileFact, sinceMs: number): boolean {
  // Some file systems keep whole seconds only.
  const tickMs = changedMs % 1000 === 0 ? 2000 : CLOCK_TICK_MS;
  return changedMs > sinceMs - tickMs && changedMs < Date.now() + tickMs;
}
