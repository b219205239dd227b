import { toBuffer } from "../../http/bytes.js";
import type { OpenFile } from "../../request/files.js";
import type { Request } from "../../request/request.js";
import { fetchBerkeleyDb } from "./berkeley-db.js";
import type { DbmFile } from "./index.js";
import { DbmFault } from "./pages.js";
import { fetchSdbm } from "./sdbm.js";

/** A listing asks about each of its files, and must not take a descriptor each time. */
const opened = new WeakMap<Request["exchange"], Map<string, OpenFile>>();

function open({ exchange, files }: Request, path: string): OpenFile {
  const known = opened.get(exchange) ?? new Map<string, OpenFile>();
  const file = known.get(path) ?? (files.stat(path)?.kind === "other" ? "not a regular file" : files.open(path));
  if (typeof file === "string") throw new DbmFault(`cannot be read (${file} for ${path})`);
  opened.set(exchange, known.set(path, file));
  return file;
}

/** httpd's default type is chosen when it is built, so here it is whichever is there. */
function isSdbm({ files }: Request, { path, type }: DbmFile): boolean {
  if (type !== "default") return type === "sdbm";
  return files.stat(path) === undefined && files.stat(`${path}.pag`) !== undefined;
}

export function fetchValue(request: Request, file: DbmFile, key: string): string | undefined | Error {
  const { path } = file;
  try {
    const value = isSdbm(request, file)
      ? fetchSdbm(open(request, `${path}.dir`), open(request, `${path}.pag`), toBuffer(key))
      : fetchBerkeleyDb(open(request, path), toBuffer(key));
    // Some writers store a C string with its NUL.
    return value?.toString("latin1").split("\0", 1)[0];
  } catch (error) {
    if (error instanceof DbmFault) return new Error(`DBM file ${path} ${error.message}`);
    throw error;
  }
}
