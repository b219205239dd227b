/** Reads a small file from the kernel's caches, in one call that never waits for a disk. */
import { statfsSync } from "node:fs";
import { constants } from "node:os";
import { toPath } from "../http/bytes.js";
import { type Addon, WOULD_BLOCK } from "./addon.js";
import { mounts } from "./mounts.js";

/** "unknown" is a name that the kernel has not looked up lately. "other" is all that needs a closer look. */
export type Finding = "file" | "nothing" | "unknown" | "other";

/** The size of native/cached-files.c's `cached_file_t`. */
const HEADER_BYTES = 16;
/** Contents are cut from slabs, as a buffer for each would cost more than the read. A slow client pins one. */
const SLAB_BYTES = 64 * 1024;
/** ext4, XFS, Btrfs, F2FS, tmpfs and overlayfs. Others are not known to keep from waiting in any of the calls. */
const LOCAL_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x01021994, 0x794c7630]);

/** It may wait, so rule out a volume that blocks first. */
export function isOnLocalDisk(path: string): boolean {
  try {
    return LOCAL_TYPES.has(statfsSync(toPath(path)).type);
  } catch {
    return false;
  }
}

/** Its members describe the last `read`. */
export class CachedFileReader {
  finding: Finding = "other";
  size = 0;
  private readonly memory: Uint8Array;
  private readonly times: Float64Array;
  private readonly inodes: BigUint64Array;
  private slab = new ArrayBuffer(0);
  private slabUsed = 0;

  constructor(
    private readonly addon: Addon,
    maxBytes: number,
  ) {
    this.memory = new Uint8Array(HEADER_BYTES + maxBytes);
    this.times = new Float64Array(this.memory.buffer, 0, 1);
    this.inodes = new BigUint64Array(this.memory.buffer, 8, 1);
  }

  get modifiedMicros(): number {
    return this.times[0] as number;
  }

  get inode(): bigint {
    return this.inodes[0] as bigint;
  }

  /** `path` holds no NUL. A symlink at its end is not followed. */
  read(path: string): Finding {
    const result = this.addon.readCachedFile(path, mounts.hasBlocking ? 1 : 0, this.memory);
    this.size = Math.max(result, 0);
    if (result >= 0) this.finding = "file";
    else if (result === WOULD_BLOCK) this.finding = "unknown";
    else this.finding = result === -constants.errno.ENOENT ? "nothing" : "other";
    return this.finding;
  }

  copyContent(): Uint8Array {
    const { size } = this;
    if (this.slabUsed + size > this.slab.byteLength) {
      this.slab = Buffer.allocUnsafeSlow(SLAB_BYTES).buffer as ArrayBuffer;
      this.slabUsed = 0;
    }
    const content = new Uint8Array(this.slab, this.slabUsed, size);
    content.set(this.memory.subarray(HEADER_BYTES, HEADER_BYTES + size));
    this.slabUsed += size;
    return content;
  }
}
