/**
 * The calls that a cache miss makes on files. The addon's spare the objects of Node's bigint results, which
 * are its only ones with exact times. Paths are byte strings, and a failure is its code.
 */
import fs, { type BigIntStats } from "node:fs";
import { toPath } from "../http/bytes.js";
import { type Addon, errorName } from "./addon.js";
import { CachedFileReader } from "./cached-files.js";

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

export function fromStats(stats: BigIntStats): Attributes {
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

/** The size of native/files.h's `findings_t`. */
const FINDINGS_BYTES = 80;

/** Where the addon puts what it finds of a file. */
export class Findings {
  readonly bytes: Uint8Array;
  private readonly numbers: Float64Array;
  private readonly inode: BigUint64Array;
  private readonly fdAndLength: Int32Array;

  constructor(contentBytes: number) {
    this.bytes = new Uint8Array(FINDINGS_BYTES + contentBytes);
    this.numbers = new Float64Array(this.bytes.buffer, 0, 8);
    this.inode = new BigUint64Array(this.bytes.buffer, 64, 1);
    this.fdAndLength = new Int32Array(this.bytes.buffer, 72, 2);
  }

  get fd(): number {
    return this.fdAndLength[0] as number;
  }

  attributes(fingerprint: string): Attributes {
    const { numbers } = this;
    return {
      fingerprint,
      mode: numbers[0] as number,
      size: numbers[1] as number,
      modifiedMicros: numbers[2] as number,
      changedMs: numbers[3] as number,
      uid: numbers[4] as number,
      gid: numbers[5] as number,
      links: numbers[6] as number,
      device: numbers[7] as number,
      inode: this.inode[0] as bigint,
    };
  }

  copyContent(): Buffer {
    const content = Buffer.allocUnsafe(this.fdAndLength[1] as number);
    content.set(this.bytes.subarray(FINDINGS_BYTES, FINDINGS_BYTES + content.length));
    return content;
  }
}

function addonCalls(addon: Addon): FileCalls {
  const findings = new Findings(SMALL_FILE_BYTES);
  return {
    stat(path, followsLink) {
      const result = addon.statPath(path, followsLink ? 1 : 0, findings.bytes);
      return typeof result === "number" ? errorName(result) : findings.attributes(result);
    },
    open(path, smallBytes) {
      const result = addon.openFile(path, Math.min(smallBytes, SMALL_FILE_BYTES), findings.bytes);
      if (typeof result === "number") return errorName(result);
      const attributes = findings.attributes(result);
      const { fd } = findings;
      if (fd < 0) return { attributes, source: findings.copyContent() };
      if (kindOfMode(attributes.mode) !== "file" || attributes.size > smallBytes) return { attributes, source: fd };
      // The caller wants more content than the findings have room for.
      const source = attempt(() => readStart(fd, attributes.size));
      addon.closeFile(fd);
      return typeof source === "string" ? source : { attributes, source };
    },
  };
}

export let fileCalls = nodeCalls;
export let cachedFiles: CachedFileReader | undefined;

/** A child's threads must all do this, or none. */
export function useAddonForFiles(addon: Addon): void {
  fileCalls = addonCalls(addon);
  cachedFiles = new CachedFileReader(addon, SMALL_FILE_BYTES);
}
