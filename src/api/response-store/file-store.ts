/**
 * A directory that all children keep files in, within a size. A file is written under a name of its own and then
 * renamed, so a reader finds it whole or not at all, and nobody needs a lock.
 */
import { createHash, randomUUID } from "node:crypto";
import fs from "node:fs";
import { toPath } from "../../http/bytes.js";
import { directoryOf } from "../../http/uri.js";
import type { Request } from "../../request/request.js";
import { codeOf } from "../disk.js";
import { blocksOf, DRAFTS, Sweeper } from "./sweeper.js";

/** A change to what the files hold needs a new number. */
const FORMAT = "pinion-v1";

/** A file's name, from what it stands for. */
export const nameOf = (...parts: readonly unknown[]): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 40);

export const newName = (): string => randomUUID();

/** Makes the file's directory if that is why `create` fails. Anyone may empty the store at any time. */
export async function withDirectory<Result>(path: string, create: () => Promise<Result>): Promise<Result> {
  try {
    return await create();
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    await fs.promises.mkdir(toPath(directoryOf(path)), { recursive: true, mode: 0o700 });
    return create();
  }
}

export class StoreFull extends Error {}

/** A file that is being written. */
export class Draft {
  private readonly path: string;
  private handle: fs.promises.FileHandle | undefined;
  private size = 0;

  constructor(
    private readonly store: FileStore,
    private readonly sweeper: Sweeper,
  ) {
    this.path = `${store.directory}/${DRAFTS}/${newName()}`;
  }

  async append(bytes: Uint8Array): Promise<void> {
    const blocks = blocksOf(this.size + bytes.length) - blocksOf(this.size);
    if (!(await this.sweeper.reserve(blocks))) throw new StoreFull("it is full for the moment");
    this.size += bytes.length;
    this.handle ??= await withDirectory(this.path, () => fs.promises.open(toPath(this.path), "wx", 0o600));
    await this.handle.writeFile(bytes);
  }

  async commit(name: string): Promise<void> {
    const path = this.store.pathOf(name);
    await this.handle?.close();
    await withDirectory(path, () => fs.promises.rename(toPath(this.path), toPath(path)));
    this.handle = undefined;
  }

  /** Does nothing after `commit`. What it cannot remove, a sweep will. */
  async discard(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    if (handle) await Promise.allSettled([handle.close(), fs.promises.unlink(toPath(this.path))]);
  }
}

export class FileStore {
  /** Nothing outside it is touched, so it can stand among httpd's files. */
  readonly directory: string;

  constructor(
    private readonly request: Request,
    root: string,
    readonly limitBytes: number,
  ) {
    this.directory = `${root}/${FORMAT}`;
  }

  /** Read it through `request.files` for a plan that ends when it changes. */
  pathOf(name: string): string {
    return `${this.directory}/${name.slice(0, 2)}/${name.slice(2)}`;
  }

  draft(): Draft {
    return new Draft(this, new Sweeper(this.directory, this.limitBytes, this.request.exchange.engine.cells));
  }

  async write(name: string, bytes: Uint8Array): Promise<void> {
    const draft = this.draft();
    try {
      await draft.append(bytes);
      await draft.commit(name);
    } finally {
      await draft.discard();
    }
  }

  /** For a file that is about to be replaced or removed. */
  read(name: string): Promise<Buffer | undefined> {
    return fs.promises.readFile(toPath(this.pathOf(name))).catch(() => undefined);
  }

  remove(name: string): Promise<void> {
    return fs.promises.rm(toPath(this.pathOf(name)), { force: true });
  }
}
