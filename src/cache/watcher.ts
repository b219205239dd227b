import fs from "node:fs";
import { toPath } from "../http/bytes.js";
import { type FactKind, observe } from "../plan/file-facts.js";
import { type Addon, errorName } from "../system/addon.js";
import { kindOfMode } from "../system/file-calls.js";
import { mounts, type Volume } from "../system/mounts.js";

const IN = {
  CONTENT: 0x2 | 0x4 | 0x8,
  NAMES: 0x40 | 0x80 | 0x100 | 0x200,
  SELF: 0x400 | 0x800,
  OVERFLOW: 0x4000,
  DONT_FOLLOW: 0x2000000,
} as const;
const EVENT_BYTES = 16;
const MAX_NAME_BYTES = 256;
const MAX_LINKS = 40;
/** Beyond this many, watches are kept for what cannot do without one. Older kernels allow a user 8192. */
const MAX_OPTIONAL_WATCHES = 2048;

export interface Dependent {
  readonly kind: FactKind;
  readonly path: string;
  /** Must call the watcher's `forget`. */
  invalidate(): void;
}

/** One name in the real tree of files, which no symlink leads through. It may name nothing yet. */
export class Name {
  children: Map<string, Name> | undefined = undefined;
  readonly dependents = new Set<Dependent>();
  watch: number | undefined = undefined;
  isDirectory = true;
  isFile = false;
  link: string | undefined;
  device = 0;
  /** Whether the file can be written through another directory: a hard link, or a mount of one file. */
  hasOtherWay = false;
  /** Set where a volume that may block is mounted. Nothing is asked of that, so watching ends here. */
  readonly volume: Volume | undefined;

  constructor(
    readonly parent: Name | undefined,
    readonly name: string,
  ) {
    const { path } = this;
    const mounted = mounts.at(path);
    this.volume = mounted?.mayBlock ? mounted : undefined;
    const seen = this.volume ? "EREMOTE" : observe("lstat", path);
    const kind = typeof seen === "string" ? undefined : kindOfMode(seen.mode);
    this.isDirectory = kind === "directory";
    if (typeof seen === "string") return;
    this.device = seen.device;
    this.isFile = kind === "file";
    this.hasOtherWay = this.isFile && (seen.links > 1 || seen.device !== parent?.device);
    try {
      if (kind === "link") this.link = fs.readlinkSync(toPath(path), "latin1");
    } catch {
      // It has just been replaced, and the event that says so is on its way.
    }
  }

  get path(): string {
    return this.parent ? `${this.parent.parent ? this.parent.path : ""}/${this.name}` : "/";
  }
}

/** Tells when anything on the way to a path changes, by an inotify watch on each directory that resolving it enters. */
export class Watcher {
  /** Changes with every event and every new watch. While it stands, nothing watched can have changed unseen. */
  epoch = 0;
  private readonly root = new Name(undefined, "");
  /** A directory mounted twice has one watch. */
  private readonly watched = new Map<number, Name[]>();
  private readonly events = Buffer.alloc(64 * 1024);
  private volumes = mounts.volumes;

  constructor(
    private readonly addon: Addon,
    private readonly fd: number,
    private readonly onFailure: (code: string) => void,
  ) {}

  /** Returns the names to pass to `forget`, or undefined if the path cannot be watched. */
  watch(dependent: Dependent): Name[] | undefined {
    const held: Name[] = [];
    const hold = (name: Name): void => {
      name.dependents.add(dependent);
      held.push(name);
    };
    const pending = dependent.path.split("/").reverse();
    let name = this.root;
    let isWatched = dependent.path.startsWith("/");
    for (let links = 0; isWatched && pending.length > 0 && name.isDirectory; ) {
      const segment = pending.pop() ?? "";
      if (segment === "" || segment === ".") continue;
      if (segment === "..") {
        hold(name);
        name = name.parent ?? name;
        continue;
      }
      isWatched = this.addWatch(name);
      if (!isWatched) break;
      const directory = name;
      name = directory.children?.get(segment) ?? new Name(directory, segment);
      directory.children ??= new Map();
      directory.children.set(segment, name);
      if (name.link === undefined || (pending.length === 0 && dependent.kind === "lstat") || ++links > MAX_LINKS)
        continue;
      hold(name);
      pending.push(...name.link.split("/").reverse());
      name = name.link.startsWith("/") ? this.root : directory;
    }
    hold(name);
    if (isWatched && this.watchItself(name, dependent.kind)) return held;
    this.forget(dependent, held);
    return undefined;
  }

  forget(dependent: Dependent, held: readonly Name[]): void {
    for (const name of held) {
      name.dependents.delete(dependent);
      for (let unused = name; unused.parent && unused.dependents.size === 0 && !unused.children?.size; ) {
        this.detach(unused);
        unused = unused.parent;
      }
    }
  }

  /** Whether it has acted on the mount table as that now stands. */
  get knowsMounts(): boolean {
    return this.volumes === mounts.volumes;
  }

  /** Acts on every change that has been made so far. */
  drain(): void {
    if (!this.knowsMounts) this.onMountsChanged();
    const { events } = this;
    for (let isFull = this.watched.size > 0; isFull; ) {
      const length = this.addon.readEvents(this.fd, events);
      for (let at = 0; at < length; ) {
        const end = at + EVENT_BYTES + events.readUInt32LE(at + 12);
        const name = events.toString("latin1", at + EVENT_BYTES, end).replace(/\0+$/, "");
        this.onEvent(events.readInt32LE(at), events.readUInt32LE(at + 4), name);
        at = end;
      }
      isFull = length > events.length - EVENT_BYTES - 2 * MAX_NAME_BYTES;
    }
  }

  /** inotify says nothing of a mount, and goes on watching what that has covered. */
  private onMountsChanged(): void {
    const before = this.volumes;
    const after = mounts.volumes;
    this.volumes = after;
    this.epoch++;
    for (const { id, mountPoint } of [...before.values(), ...after.values()]) {
      const [was, is] = [before.get(id), after.get(id)];
      if (was?.mountPoint === is?.mountPoint && was?.device === is?.device) continue;
      let name: Name | undefined = this.root;
      for (const segment of mountPoint.split("/")) if (segment !== "") name = name?.children?.get(segment);
      if (name) this.invalidate(name);
    }
  }

  private onEvent(watch: number, mask: number, childName: string): void {
    const names = mask & IN.OVERFLOW ? [this.root] : this.watched.get(watch);
    if (names) this.epoch++;
    for (const name of names ?? []) {
      const changed = childName === "" ? name : name.children?.get(childName);
      if (changed) this.invalidate(changed);
      if (mask & IN.NAMES)
        for (const dependent of name.dependents) if (dependent.kind === "list") dependent.invalidate();
    }
  }

  private invalidate(name: Name): void {
    for (const child of [...(name.children?.values() ?? [])]) this.invalidate(child);
    for (const dependent of name.dependents) dependent.invalidate();
    this.detach(name);
  }

  /** For changes that the name's directory is not told of. False if they would go unseen. */
  private watchItself(name: Name, kind: FactKind): boolean {
    if (name.hasOtherWay || (kind === "list" && name.isDirectory)) return this.addWatch(name);
    // A hard link may yet be made elsewhere, and only the file's own watch reports that.
    if (name.isFile && this.watched.size < MAX_OPTIONAL_WATCHES) this.addWatch(name, true);
    return true;
  }

  private addWatch(name: Name, isOptional = false): boolean {
    if (name.watch !== undefined) return true;
    const watch = this.addon.addWatch(this.fd, name.path, IN.CONTENT | IN.NAMES | IN.SELF | IN.DONT_FOLLOW);
    if (watch < 0) {
      if (!isOptional) this.onFailure(errorName(watch));
      return false;
    }
    this.epoch++;
    name.watch = watch;
    this.watched.set(watch, [...(this.watched.get(watch) ?? []), name]);
    return true;
  }

  private detach(name: Name): void {
    const siblings = name.parent?.children;
    if (siblings?.get(name.name) === name) siblings.delete(name.name);
    const { watch } = name;
    if (watch === undefined) return;
    name.watch = undefined;
    const others = this.watched.get(watch)?.filter((other) => other !== name) ?? [];
    if (others.length > 0) this.watched.set(watch, others);
    else {
      this.watched.delete(watch);
      this.addon.removeWatch(this.fd, watch);
    }
  }
}
