/** The DBM files that htdbm and httxt2dbm write. They are only read, a page at a time. */
import type { Arguments } from "../../config/arguments.js";
import { lowerCase } from "../../http/bytes.js";
import type { Request } from "../../request/request.js";

export type DbmType = "default" | "sdbm" | "db";

export interface DbmFile {
  readonly path: string;
  readonly type: DbmType;
}

export function dbmTypeOf(args: Arguments, word: string): DbmType {
  const type = lowerCase(word);
  if (type === "default" || type === "sdbm" || type === "db") return type;
  return args.fail(`Pinion reads SDBM and DB files, and not ${word}; write the file again as one of those`);
}

/** A key's value, or undefined. The message of an Error names the file and its fault. */
export const fetchDbm = async (request: Request, file: DbmFile, key: string): Promise<string | undefined | Error> =>
  (await import("./fetch.js")).fetchValue(request, file, key);
