/** Finds the volume of a path or a descriptor, without a call on any that may block. */
import fs from "node:fs";
import { toPath } from "../http/bytes.js";
import { fileCalls, kindOfMode } from "./file-calls.js";
import { mounts, UNLISTED, type Volume } from "./mounts.js";

const MAX_LINKS = 40;
/** The kernel refuses a longer path before it asks any volume. */
const MAX_PATH_BYTES = 4095;
const MAX_REMEMBERED = 8192;
const REMEMBER_MS = 1000;
/** One that has been unmounted lazily has left the table, and often because it hung. */
const DETACHED: Volume = { ...UNLISTED, id: -1, mountPoint: "an unlisted mount point", mayBlock: true };

/** A path without symlinks, which is resolved only until it enters a volume that may block. */
interface Place {
  readonly path: string;
  readonly volume: Volume | undefined;
}

const directories = new Map<string, Place>();
let forgetAtMs = 0;
let version = 0;

function blockingAt(path: string): Volume | undefined {
  const volume = mounts.at(path || "/");
  return volume?.mayBlock ? volume : undefined;
}

function linkAt(path: string): string | undefined {
  const seen = fileCalls.stat(path, false);
  if (typeof seen === "string" || kindOfMode(seen.mode) !== "link") return undefined;
  try {
    return fs.readlinkSync(toPath(path), "latin1");
  } catch {
    return undefined;
  }
}

function resolve(path: string, links: { left: number }): Place {
  const slash = path.lastIndexOf("/");
  if (slash < 0) return { path: "", volume: blockingAt("") };
  const name = path.slice(slash + 1);
  const parentPath = path.slice(0, slash);
  const parent = directories.get(parentPath) ?? resolve(parentPath, links);
  directories.set(parentPath, parent);
  if (name === "" || name === ".") return parent;
  if (name === "..") return { ...parent, path: parent.path.slice(0, Math.max(0, parent.path.lastIndexOf("/"))) };
  const own = `${parent.path}/${name}`;
  const volume = blockingAt(own) ?? parent.volume;
  const link = volume ? undefined : linkAt(own);
  if (link === undefined || links.left-- <= 0) return { path: own, volume };
  return resolve(link.startsWith("/") ? link : `${parent.path}/${link}`, links);
}

/** The volume that may block a call on this absolute path, if there is one. It follows symlinks. */
export function blockingVolumeOf(path: string): Volume | undefined {
  if (!mounts.hasBlocking || path.length > MAX_PATH_BYTES) return undefined;
  const nowMs = performance.now();
  if (nowMs > forgetAtMs || version !== mounts.version || directories.size > MAX_REMEMBERED) {
    directories.clear();
    forgetAtMs = nowMs + REMEMBER_MS;
    version = mounts.version;
  }
  return (directories.get(path) ?? resolve(path, { left: MAX_LINKS })).volume;
}

export function volumeOfDescriptor(fd: number): Volume {
  try {
    const id = /^mnt_id:\s*(\d+)/m.exec(fs.readFileSync(`/proc/self/fdinfo/${fd}`, "latin1"))?.[1];
    const volume = mounts.volumes.get(Number(id));
    if (volume) return volume;
  } catch {
    // There is no /proc, or no descriptor to read it with.
  }
  return mounts.hasBlocking ? DETACHED : UNLISTED;
}
