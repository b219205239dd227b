import fs from "node:fs";
import { toPath } from "../http/bytes.js";
import {
  type FactKind,
  type FileFact,
  factKey,
  isUnsettled,
  type Observation,
  observationIn,
  observe,
  orderToObserve,
  toFact,
} from "../plan/file-facts.js";
import { type Found, Operation, type Order } from "../system/background-calls.js";
import { type Attributes, fileCalls, kindOfMode, type Opened, SMALL_FILE_BYTES } from "../system/file-calls.js";
import { blockingVolumeOf } from "../system/find-volume.js";
import { whileReading } from "../system/heartbeat.js";
import type { Volume } from "../system/mounts.js";
import { readSlice } from "./body.js";
import type { FileParser } from "./file-parser.js";
import { Refusal } from "./module.js";
import type { Recorder } from "./recorder.js";

export interface FileInfo {
  readonly kind: "file" | "directory" | "link" | "other";
  /** For a directory, size and time are 0 unless it was asked for with `Files.statDirectory`. */
  readonly size: number;
  readonly modifiedMicros: number;
  readonly inode: bigint;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

/** Its attributes and its bytes are those of one and the same file, whatever is renamed meanwhile. */
export interface OpenFile {
  readonly info: FileInfo;
  /** @internal Equal for equal content. */
  readonly key: string;
  /** @internal A small file's content, or a large one's descriptor. */
  readonly source: Buffer | number;
  /** @internal For a descriptor on a volume that may block, the only ways to read it. */
  readonly remote?: {
    readNow(start: number, maxBytes: number): Found | string;
    read(start: number, maxBytes: number): Promise<Found | string>;
  };
}

/** @internal Makes a request's calls on volumes that may block. */
export interface VolumeAccess {
  /** Whether this run of the phases is to be thrown away, because a volume was slow. */
  readonly isVoid: boolean;
  /** Undefined if the volume has not answered in time. */
  call(volume: Volume, order: Order): Found | string | undefined;
  read(volume: Volume, order: Order): Promise<Found | string>;
  /** For any of the request's descriptors. */
  close(fd: number): void;
}

/** @internal Lets the listener close what a dying thread had open. */
export interface DescriptorLedger {
  opened(fd: number): void;
  closing(fd: number): void;
  /** Without it, every call is made on this thread. */
  readonly volumes?: VolumeAccess | undefined;
}

const TOO_LARGE = "larger than the limit of";
const READ_ATTEMPTS = 4;
/** Errors that say something about the file, rather than about the moment. */
const LASTING_ERRORS = new Set(["ENOENT", "ENOTDIR", "EACCES", "ENAMETOOLONG", "ELOOP", "EISDIR"]);

function toInfo({ mode, size, modifiedMicros, inode, uid, gid }: Attributes, fact: FileFact): FileInfo {
  const kind = kindOfMode(mode);
  const isRecorded = kind !== "directory" || fact.kind === "list";
  return {
    kind,
    size: isRecorded ? size : 0,
    modifiedMicros: isRecorded ? modifiedMicros : 0,
    inode,
    mode: mode & 0o7777,
    uid,
    gid,
  };
}

/** The file system as the phases see it. A failure is returned as its code, such as "ENOENT". */
export class Files {
  private readonly observed = new Map<string, FileInfo | string>();
  private descriptors: number[] = [];

  /** @internal */
  constructor(
    private readonly recorder: Recorder,
    private readonly ledger: DescriptorLedger,
  ) {}

  /** Undefined if there is no such file, or it is out of reach. */
  stat(path: string): FileInfo | undefined {
    const info = this.inspect("stat", path);
    return typeof info === "string" ? undefined : info;
  }

  /** With its size and time, so the plan ends when a name in it changes. */
  statDirectory(path: string): FileInfo | string {
    return this.inspect("list", path);
  }

  /** @internal */
  inspect(kind: FactKind, path: string): FileInfo | string {
    const key = factKey(kind, path);
    let info = this.observed.get(key);
    if (info === undefined) {
      const volume = this.volumeOf(path);
      const seen = volume ? observationIn(this.callOn(volume, orderToObserve(kind, path))) : observe(kind, path);
      info = this.record(kind, path, seen);
      this.observed.set(key, info);
    }
    return info;
  }

  list(path: string): string[] | string {
    this.statDirectory(path);
    const volume = this.volumeOf(path);
    if (volume) {
      const listed = this.callOn(volume, { operation: Operation.List, path });
      if (typeof listed === "string") return this.failed(path, listed);
      const names = (listed.content as Buffer).toString("latin1").split("\0");
      return names.filter((name) => name !== "" && name !== "." && name !== "..").sort();
    }
    try {
      return fs.readdirSync(toPath(path), "latin1");
    } catch (error) {
      return this.failed(path, (error as NodeJS.ErrnoException).code ?? "EIO");
    }
  }

  /** Opens a regular file until the response is over. */
  open(path: string, smallBytes = SMALL_FILE_BYTES): OpenFile | string {
    const volume = this.volumeOf(path);
    for (let attempt = 1; ; attempt++) {
      const opened = volume ? this.openOn(volume, path, smallBytes) : fileCalls.open(path, smallBytes);
      if (typeof opened === "string") return this.failed(path, opened);
      const { attributes, source } = opened;
      const fact = toFact("stat", path, attributes);
      this.recorder.note(fact);
      const file = { info: toInfo(attributes, fact), key: fact.fingerprint, source };
      if (typeof source === "number") return this.keep(volume ? this.onVolume(file, volume, source) : file, source);
      if (source.length === attributes.size) return file;
      this.recorder.forbidCaching(`${path} was cut short while it was read`);
      if (attempt === READ_ATTEMPTS) return { info: { ...file.info, size: source.length }, key: "", source };
    }
  }

  read(path: string): Buffer | string {
    const file = this.open(path, Number.POSITIVE_INFINITY);
    return typeof file === "string" ? file : (file.source as Buffer);
  }

  /** @internal Closes the file at once, so that a request can look into many. */
  readStart(path: string, maxBytes: number): Buffer | string {
    const file = this.open(path);
    if (typeof file === "string") return file;
    try {
      return Buffer.concat([...readSlice({ file, start: 0, end: Math.min(maxBytes, file.info.size) })]);
    } finally {
      if (typeof file.source === "number") this.close(file.source);
    }
  }

  /** @internal A failure that has no code of the system's is said in words. */
  load<Parsed>(path: string, parser: FileParser<Parsed>): { readonly parsed: Parsed } | string {
    const info = this.inspect("stat", path);
    if (typeof info === "string") {
      parser.forget(path);
      return info;
    }
    const fact = this.recorder.facts.get(factKey("stat", path)) as FileFact;
    const known = parser.known(path, fact.fingerprint);
    if (known) return known;
    if (path === "/dev/null") return parser.learn(path, Buffer.alloc(0), fact.fingerprint);
    if (info.kind === "other") return "not a regular file";
    if (info.size > parser.maxMiB << 20) return `${TOO_LARGE} ${parser.maxMiB} MiB`;
    return whileReading(path, () => {
      const isSettled = !isUnsettled(fact, Date.now());
      const file = this.open(path, Number.POSITIVE_INFINITY);
      if (typeof file === "string") return file;
      return parser.learn(
        path,
        file.source as Buffer,
        isSettled && file.key === fact.fingerprint ? file.key : undefined,
      );
    });
  }

  /** @internal Until `forgetAll`, the phases find this at the path. For asking what rules would apply once it is there. */
  assume(path: string, info: FileInfo): void {
    this.recorder.forbidCaching("it asks about a file that is not there yet");
    for (const kind of ["stat", "lstat"] as const) this.observed.set(factKey(kind, path), info);
  }

  /** @internal Drops what is known of every file, for work that looks at very many. The plan must not be cached. */
  forgetAll(): void {
    this.observed.clear();
    this.recorder.facts.clear();
  }

  /** @internal The descriptor is someone else's from now on. */
  disown(fd: number): void {
    this.descriptors = this.descriptors.filter((other) => other !== fd);
  }

  /** @internal */
  closeAll(): void {
    for (let fd = this.descriptors.pop(); fd !== undefined; fd = this.descriptors.pop()) this.release(fd);
  }

  private close(fd: number): void {
    this.disown(fd);
    this.release(fd);
  }

  private release(fd: number): void {
    const { volumes } = this.ledger;
    this.ledger.closing(fd);
    if (volumes) volumes.close(fd);
    else fs.closeSync(fd);
  }

  private volumeOf(path: string): Volume | undefined {
    const { volumes } = this.ledger;
    // Or it might go on to run the program that ErrorDocument names.
    if (volumes?.isVoid) throw new Refusal(503);
    return volumes && blockingVolumeOf(path);
  }

  /** It throws when there is no answer, since any code could be taken to mean that there is no such file. */
  private callOn(volume: Volume, order: Order): Found | string {
    const result = this.ledger.volumes?.call(volume, order);
    if (result !== undefined) return result;
    this.recorder.forbidCaching(`the volume at ${volume.mountPoint} did not answer`);
    throw new Refusal(503);
  }

  private openOn(volume: Volume, path: string, maxBytes: number): Opened | string {
    const found = this.callOn(volume, { operation: Operation.Open, path, maxBytes });
    if (typeof found === "string") return found;
    return { attributes: found.attributes as Attributes, source: found.openedFd ?? (found.content as Buffer) };
  }

  private onVolume(file: OpenFile, volume: Volume, fd: number): OpenFile {
    const order = (start: number, maxBytes: number): Order => ({ operation: Operation.Read, fd, start, maxBytes });
    return {
      ...file,
      remote: {
        readNow: (start, maxBytes) => this.callOn(volume, order(start, maxBytes)),
        read: (start, maxBytes) => (this.ledger.volumes as VolumeAccess).read(volume, order(start, maxBytes)),
      },
    };
  }

  private keep(file: OpenFile, fd: number): OpenFile | string {
    if (file.info.kind !== "file") {
      fs.closeSync(fd);
      return "EISDIR";
    }
    this.ledger.opened(fd);
    this.descriptors.push(fd);
    return file;
  }

  private record(kind: FactKind, path: string, seen: Observation): FileInfo | string {
    const fact = toFact(kind, path, seen);
    this.recorder.note(fact);
    if (typeof seen !== "string") return toInfo(seen, fact);
    if (!LASTING_ERRORS.has(seen)) this.recorder.forbidCaching(`${path} gave ${seen}`);
    return seen;
  }

  /** Only a missing file is known to stay as it is: what makes one unreadable may lie beyond what is watched. */
  private failed(path: string, code: string): string {
    if (code === "ENOENT" || code === "ENOTDIR") return this.record("stat", path, "ENOENT") as string;
    this.recorder.forbidCaching(`${path} gave ${code}`);
    return code;
  }
}

export const isOutOfDescriptors = (code: string): boolean => code === "EMFILE" || code === "ENFILE";

export const isTooLarge = (code: string): boolean => code.startsWith(TOO_LARGE);
