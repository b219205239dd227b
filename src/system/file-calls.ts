/**
 * The calls that a cache miss makes on files. The addon's spare the objects of Node's bigint results, which
 * are its only ones with exact times. Paths are byte strings, and a failure is its code.
 */
import fs, { type BigIntStats } from "node:fs";
import { toPath } from "../http/bytes.js";
import { type Addon, errorName } from "./addon.js";

export interface Attributes {
  /** Its identity, owner and mode, then "/", its size and its times. Comparable only within one process. */
  readonly fingerprint: string;
  readonly mode: number;
  readonly size: number;
  readonly modifiedMicros: number;
  readonly changedMs: number;
  readonly uid: number;
  readonly gid: number;
  readonly links: number;
  readonly device: number;
  readonly inode: bigint;
}

export interface Opened {
  readonly attributes: Attributes;
  /** A descriptor, or the content, which falls short of the size if the file shrank meanwhile. */
  readonly source: Buffer | number;
}

interface FileCalls {
  stat(path: string, followsLink: boolean): Attributes | string;
  /** Reads and closes a regular file of at most `smallBytes`. It never waits, even for a FIFO. */
  open(path: string, smallBytes: number): Opened | string;
}

/** Up to here one send of header and content costs less than a send and a sendfile. */
export const SMALL_FILE_BYTES = 32 * 1024;

const KINDS: Record<number, "file" | "directory" | "link"> = { 8: "file", 4: "directory", 10: "link" };

export const kindOfMode = (mode: number): "file" | "directory" | "link" | "other" => KINDS[mode >> 12] ?? "other";

function attempt<Result>(call: () => Result): Result | string {
  try {
    return call();
  } catch (error) {
    return (error as NodeJS.ErrnoException).code ?? "EIO";
  }
}

function fromStats(stats: BigIntStats): Attributes {
  const { dev, ino, mode, uid, gid, size, mtimeNs, ctimeNs } = stats;
  return {
    fingerprint: `${dev} ${ino} ${mode} ${uid} ${gid}/${size} ${mtimeNs} ${ctimeNs}`,
    mode: Number(mode),
    size: Number(size),
    modifiedMicros: Number(mtimeNs / 1000n),
    changedMs: Number(stats.ctimeMs),
    uid: Number(uid),
    gid: Number(gid),
    links: Number(stats.nlink),
    device: Number(dev),
    inode: ino,
  };
}

const STAT_OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

function openWithNode(path: string, smallBytes: number): Opened {
  const fd = fs.openSync(toPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  let staysOpen = false;
  try {
    const attributes = fromStats(fs.fstatSync(fd, { bigint: true }));
    staysOpen = kindOfMode(attributes.mode) !== "file" || attributes.size > smallBytes;
    return { attributes, source: staysOpen ? fd : readStart(fd, attributes.size) };
  } finally {
    if (!staysOpen) fs.closeSync(fd);
  }
}

function readStart(fd: number, size: number): Buffer {
  const content = Buffer.allocUnsafe(size);
  return content.subarray(0, fs.readSync(fd, content, 0, size, 0));
}

const nodeCalls: FileCalls = {
  stat: (path, followsLink) =>
    attempt(() => {
      const stats = followsLink ? fs.statSync(toPath(path), STAT_OPTIONS) : fs.lstatSync(toPath(path), STAT_OPTIONS);
      return stats ? fromStats(stats) : "ENOENT";
    }),
  open: (path, smallBytes) => attempt(() => openWithNode(path, smallBytes)),
};

/** The size of native/files.c's `findings_t`. */
const FINDINGS_BYTES = 80;

function addonCalls(addon: Addon): FileCalls {
  const findings = new Uint8Array(FINDINGS_BYTES + SMALL_FILE_BYTES);
  const numbers = new Float64Array(findings.buffer, 0, 8);
  const inode = new BigUint64Array(findings.buffer, 64, 1);
  const fdAndLength = new Int32Array(findings.buffer, 72, 2);
  const at = (index: number): number => numbers[index] as number;
  const attributesOf = (fingerprint: string): Attributes => ({
    fingerprint,
    mode: at(0),
    size: at(1),
    modifiedMicros: at(2),
    changedMs: at(3),
    uid: at(4),
    gid: at(5),
    links: at(6),
    device: at(7),
    inode: inode[0] as bigint,
  });
  return {
    stat(path, followsLink) {
      const result = addon.statPath(path, followsLink ? 1 : 0, findings);
      return typeof result === "number" ? errorName(result) : attributesOf(result);
    },
    open(path, smallBytes) {
      const result = addon.openFile(path, Math.min(smallBytes, SMALL_FILE_BYTES), findings);
      if (typeof result === "number") return errorName(result);
      const attributes = attributesOf(result);
      const fd = fdAndLength[0] as number;
      if (fd < 0) {
        const source = Buffer.allocUnsafe(fdAndLength[1] as number);
        source.set(findings.subarray(FINDINGS_BYTES, FINDINGS_BYTES + source.length));
        return { attributes, source };
      }
      if (kindOfMode(attributes.mode) !== "file" || attributes.size > smallBytes) return { attributes, source: fd };
      // The caller wants more content than the findings have room for.
      const source = attempt(() => readStart(fd, attributes.size));
      addon.closeFile(fd);
      return typeof source === "string" ? source : { attributes, source };
    },
  };
}

export let fileCalls = nodeCalls;

/** A child's threads must all do this, or none. */
export function useAddonForFiles(addon: Addon): void {
  fileCalls = addonCalls(addon);
}
