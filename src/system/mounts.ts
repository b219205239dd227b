/** The mount table, which tells the file systems that may block in any call from the local ones. */
import fs from "node:fs";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import type { Addon } from "./addon.js";

export interface Volume {
  readonly id: number;
  /** A byte string. */
  readonly mountPoint: string;
  readonly type: string;
  /** As `stat` gives it. */
  readonly device: number;
  /** A network or FUSE file system, or one of an unknown type. */
  readonly mayBlock: boolean;
}

const TABLE = "/proc/self/mountinfo";
const LOCAL_TYPES = new Set(
  `ext2 ext3 ext4 xfs btrfs bcachefs f2fs zfs jfs nilfs2 reiserfs ubifs jffs2 vfat exfat ntfs3 hfsplus overlay aufs
  squashfs erofs cramfs iso9660 udf tmpfs ramfs rootfs hugetlbfs devtmpfs devpts mqueue proc sysfs nsfs cgroup cgroup2`.split(
    /\s+/,
  ),
);
/** Nothing is served from these, and nearly every machine has an automount or a FUSE file in one. */
const KERNEL_TREES = /^\/(proc|sys)\//;
/** Without the addon, a change is found only by reading the table again. */
const REREAD_MS = 500;
const SHARED_AS = "pinion mount table";
/** Where the system has no table. */
export const UNLISTED: Volume = { id: 0, mountPoint: "/", type: "unknown", device: 0, mayBlock: false };

/** makedev(3), for the 12 and 20 bits that the kernel has. */
const deviceNumber = (major: number, minor: number): number => major * 256 + (minor & 255) + (minor >> 8) * 2 ** 20;

function parseLine(line: string): Volume {
  const fields = line.split(" ");
  const [major = 0, minor = 0] = (fields[2] ?? "").split(":").map(Number);
  const mountPoint = (fields[4] ?? "").replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
  const type = fields[fields.indexOf("-", 6) + 1] ?? "";
  const mayBlock = !LOCAL_TYPES.has(type) && !KERNEL_TREES.test(mountPoint);
  return { id: Number(fields[0]), mountPoint, type, device: deviceNumber(major, minor), mayBlock };
}

interface FixedTable {
  readonly text: string;
  readonly root: string;
}

/** The volumes as a process sees them whose root directory is `root`. */
function seenFrom(root: string, all: readonly Volume[]): Volume[] {
  const isWithin = (path: string, directory: string): boolean => `${path}/`.startsWith(directory.replace(/\/?$/, "/"));
  const above = all.filter(({ mountPoint }) => isWithin(root, mountPoint));
  const below = all.filter(({ mountPoint }) => mountPoint !== root && isWithin(mountPoint, root));
  const own = above.sort((one, other) => one.mountPoint.length - other.mountPoint.length).slice(-1);
  return [...own, ...below].map((volume) => ({ ...volume, mountPoint: volume.mountPoint.slice(root.length) || "/" }));
}

/**
 * ChrootDir hides /proc, so this thread and all later ones keep the table as it is now. `root` is a byte string without
 * symlinks. Call it before the table is first used.
 */
export function fixMountTable(root: string): void {
  const text = fs.existsSync(TABLE) ? fs.readFileSync(TABLE, "latin1") : "";
  if (root !== "/") setEnvironmentData(SHARED_AS, { text, root } satisfies FixedTable);
}

export class MountTable {
  /** Changes whenever the table does. */
  version = 0;
  /** While this is false, every path is local. */
  hasBlocking = false;
  /** By their ids. */
  volumes: ReadonlyMap<number, Volume> = new Map();
  private byMountPoint = new Map<string, Volume>();
  private blockingDevices = new Map<number, Volume>();
  private text = "";
  private dueMs = 0;
  private notifier: { addon: Addon; fd: number } | undefined;

  /** From now on `refresh` costs one system call, and misses no change. Returns the descriptor that this takes. */
  useAddon(addon: Addon): number | undefined {
    try {
      this.notifier = { addon, fd: fs.openSync(TABLE, "r") };
    } catch {
      // There is no /proc, so every path counts as local.
    }
    this.dueMs = 0;
    this.refresh();
    return this.notifier?.fd;
  }

  /** Never waits for a volume. Call it once for a turn or a batch, and not for each request. */
  refresh(): void {
    const { notifier } = this;
    if (notifier?.addon.hasUrgentEvent(notifier.fd)) this.dueMs = 0;
    if (this.dueMs === Number.POSITIVE_INFINITY || performance.now() < this.dueMs) return;
    this.dueMs = performance.now() + REREAD_MS;
    try {
      const fixed = getEnvironmentData(SHARED_AS) as FixedTable | undefined;
      this.load(fixed?.text ?? fs.readFileSync(TABLE, "latin1"), fixed?.root);
      if (notifier || fixed) this.dueMs = Number.POSITIVE_INFINITY;
    } catch {
      // Descriptors may have run out. The table stands until it can be read.
    }
  }

  /** Takes the text of proc_pid_mountinfo(5). */
  load(text: string, root?: string): void {
    if (text === this.text) return;
    this.text = text;
    this.version++;
    const listed = text.split("\n").filter(Boolean).map(parseLine);
    const all = root === undefined ? listed : seenFrom(root, listed);
    this.volumes = new Map(all.map((volume) => [volume.id, volume]));
    // Of two at one point, the later covers the earlier.
    this.byMountPoint = new Map(all.map((volume) => [volume.mountPoint, volume]));
    this.blockingDevices = new Map(all.filter(({ mayBlock }) => mayBlock).map((volume) => [volume.device, volume]));
    this.hasBlocking = this.blockingDevices.size > 0;
  }

  /** The volume that is mounted at exactly this path. */
  at(path: string): Volume | undefined {
    return this.byMountPoint.get(path);
  }

  /** Goes by the text of an absolute, normal path alone, so a symlink in it may lead elsewhere. */
  ofPath(path: string): Volume {
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      const volume = this.byMountPoint.get(path.slice(0, end));
      if (volume) return volume;
    }
    return this.byMountPoint.get("/") ?? UNLISTED;
  }

  /** Undefined for a local device, which need not be in the table: btrfs and overlayfs make up their own. */
  blockingOfDevice(device: number): Volume | undefined {
    return this.blockingDevices.get(device);
  }
}

/** This thread's. It is empty until `useAddon` or `refresh` is called. */
export const mounts = new MountTable();
