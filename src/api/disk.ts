/** Files for a module that changes them. Every call is asynchronous, none is recorded, and paths are byte strings. */
import { createHash, randomBytes } from "node:crypto";
import fs from "node:fs";
import { toPath } from "../http/bytes.js";
import { directoryOf } from "../http/uri.js";
import type { FileInfo } from "../request/files.js";
import { Refusal } from "../request/module.js";
import type { Request } from "../request/request.js";
import { kindOfMode } from "../system/file-calls.js";

export interface DiskInfo extends FileInfo {
  readonly device: bigint;
  readonly changedMs: number;
}

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

export async function unlessMissing<Result>(call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

const toInfo = (stats: fs.BigIntStats): DiskInfo => ({
  kind: kindOfMode(Number(stats.mode)),
  size: Number(stats.size),
  modifiedMicros: Number(stats.mtimeNs / 1000n),
  changedMs: Number(stats.ctimeMs),
  device: stats.dev,
  inode: stats.ino,
  mode: Number(stats.mode) & 0o7777,
  uid: Number(stats.uid),
  gid: Number(stats.gid),
});

/** A failure is thrown, with the system's code. A missing file is undefined. */
export class Disk {
  private hasClientLeft = false;

  /** The request is not cached, and its phases do not run a second time. Temporary names start with `prefix`. */
  constructor(
    request: Request,
    private readonly prefix: string,
  ) {
    request.beginWaiting(
      () => {
        this.hasClientLeft = true;
      },
      { keepsSlot: true },
    );
    this.checkClient();
  }

  /** Ends long work that nobody waits for any more. */
  checkClient(): void {
    if (this.hasClientLeft) throw new Refusal(503);
  }

  stat(path: string): Promise<DiskInfo | undefined> {
    return unlessMissing(fs.promises.stat(toPath(path), { bigint: true }).then(toInfo));
  }

  lstat(path: string): Promise<DiskInfo | undefined> {
    return unlessMissing(fs.promises.lstat(toPath(path), { bigint: true }).then(toInfo));
  }

  realPath(path: string): Promise<string | undefined> {
    return unlessMissing(fs.promises.realpath(toPath(path), "latin1"));
  }

  async list(path: string): Promise<string[]> {
    return (await fs.promises.readdir(toPath(path), "latin1")).sort();
  }

  /** Throws unless names in the directory may be made and removed. */
  checkWritable(directory: string): Promise<void> {
    return fs.promises.access(toPath(directory), fs.constants.W_OK | fs.constants.X_OK);
  }

  readText(path: string): Promise<string | undefined> {
    return unlessMissing(fs.promises.readFile(toPath(path), "utf8"));
  }

  read(path: string): AsyncIterable<Uint8Array> {
    return { [Symbol.asyncIterator]: () => fs.createReadStream(toPath(path))[Symbol.asyncIterator]() };
  }

  /** In base64. */
  async sha1(path: string): Promise<string> {
    const hash = createHash("sha1");
    for await (const piece of this.read(path)) hash.update(piece);
    return hash.digest("base64");
  }

  /** Writes a new file or, from `offset` on, into an existing one. The bytes are on the disk when it returns. */
  async write(path: string, pieces: Pieces, { offset, mode }: { offset?: number; mode?: number } = {}): Promise<void> {
    const file = await fs.promises.open(toPath(path), offset === undefined ? "wx" : "r+", mode);
    try {
      let position = offset ?? 0;
      for await (const piece of pieces) {
        for (let at = 0; at < piece.length; )
          at += (await file.write(piece, at, piece.length - at, position + at)).bytesWritten;
        position += piece.length;
      }
      await file.datasync();
    } finally {
      await file.close();
    }
  }

  /** Readers find the old content or the new, whatever happens meanwhile. */
  replace(path: string, pieces: Pieces, mode?: number): Promise<void> {
    return this.withTemporary(path, async (temporary) => {
      await this.write(temporary, pieces, { mode });
      await this.rename(temporary, path);
    });
  }

  /** Gives `work` an unused name beside `path`, and afterwards removes whatever still has that name. */
  async withTemporary<Result>(path: string, work: (temporary: string) => Promise<Result>): Promise<Result> {
    const temporary = directoryOf(path) + this.prefix + randomBytes(8).toString("hex");
    try {
      return await work(temporary);
    } finally {
      // A failure here would hide the work's own result.
      await this.remove(temporary).catch(() => {});
    }
  }

  /** The copy has the file's permissions, and shares its blocks where the file system can do that. */
  async copy(from: string, to: string): Promise<void> {
    const { COPYFILE_EXCL, COPYFILE_FICLONE } = fs.constants;
    await fs.promises.copyFile(toPath(from), toPath(to), COPYFILE_EXCL | COPYFILE_FICLONE);
    const file = await fs.promises.open(toPath(to));
    await file.datasync().finally(() => file.close());
  }

  async copyLink(from: string, to: string): Promise<void> {
    await fs.promises.symlink(await fs.promises.readlink(toPath(from), "buffer"), toPath(to));
  }

  /** False if the name is taken. */
  async makeDirectory(path: string): Promise<boolean> {
    try {
      await fs.promises.mkdir(toPath(path));
      return true;
    } catch (error) {
      if (codeOf(error) === "EEXIST") return false;
      throw error;
    }
  }

  rename(from: string, to: string): Promise<void> {
    return fs.promises.rename(toPath(from), toPath(to));
  }

  /** Frees a name. overlayfs cannot rename a directory of a container's image, so that is removed where it is. */
  setAside(path: string, temporary: string): Promise<void> {
    return this.rename(path, temporary).catch((error) =>
      codeOf(error) === "EXDEV" ? this.remove(path) : Promise.reject(error),
    );
  }

  chmod(path: string, mode: number): Promise<void> {
    return fs.promises.chmod(toPath(path), mode);
  }

  /** With all that is beneath it. A symlink is removed, and never followed. */
  async remove(path: string): Promise<void> {
    const info = await this.lstat(path);
    if (info?.kind !== "directory") return info && unlessMissing(fs.promises.unlink(toPath(path)));
    // One at a time, where fs.rm would put a whole tree's calls ahead of every other request's.
    for (const name of await this.list(path)) await this.remove(`${path}/${name}`);
    await fs.promises.rmdir(toPath(path));
  }
}
