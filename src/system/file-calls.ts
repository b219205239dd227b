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

interface FileCalls {
  stat(path: string, followsLink: boolean): Attributes | string;
  /** For reading. It never waits, even for a FIFO. */
  open(path: string): number | string;
  fstat(fd: number): Attributes | string;
  /** From the file's start. */
  read(fd: number, into: Uint8Array): number | string;
  close(fd: number): void;
}

const KINDS: Record<number, "file" | "directory" | "link"> = { 8: "file", 4: "directory", 10: "link" };

export const kindOfMode = (mode: number): "file" | "directory" | "link" | "other" => KINDS[mode >> 12] ?? "other";

function attempt<Result>(call: () => Result): Result | string {
  try {
    return call();
  } catch (error) {
    return (error as NodeJS.ErrnoException).code ?? "EIO";
  }
}

function fromStats(stats: BigIntStats | undefined): Attributes | string {
  if (!stats) return "ENOENT";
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

const nodeCalls: FileCalls = {
  stat: (path, followsLink) =>
    attempt(() =>
      fromStats(followsLink ? fs.statSync(toPath(path), STAT_OPTIONS) : fs.lstatSync(toPath(path), STAT_OPTIONS)),
    ),
  open: (path) => attempt(() => fs.openSync(toPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)),
  fstat: (fd) => attempt(() => fromStats(fs.fstatSync(fd, { bigint: true }))),
  read: (fd, into) => attempt(() => fs.readSync(fd, into, 0, into.length, 0)),
  close: (fd) => fs.closeSync(fd),
};

function addonCalls(addon: Addon): FileCalls {
  const numbers = new Float64Array(9);
  const inode = new BigUint64Array(numbers.buffer, 64, 1);
  const at = (index: number): number => numbers[index] as number;
  const checked = (result: number): number | string => (result < 0 ? errorName(result) : result);
  const attributes = (fingerprint: string | number): Attributes | string =>
    typeof fingerprint === "number"
      ? errorName(fingerprint)
      : {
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
        };
  return {
    stat: (path, followsLink) => attributes(addon.statPath(path, followsLink ? 1 : 0, numbers)),
    open: (path) => checked(addon.openFile(path)),
    fstat: (fd) => attributes(addon.statFile(fd, numbers)),
    read: (fd, into) => checked(addon.readFile(fd, into)),
    close: (fd) => void addon.closeFile(fd),
  };
}

export let fileCalls = nodeCalls;

/** A child's threads must all do this, or none. */
export function useAddonForFiles(addon: Addon): void {
  fileCalls = addonCalls(addon);
}
