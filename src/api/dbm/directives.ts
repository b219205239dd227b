/** The pair of directives by which authn_dbm and authz_dbm each name a file and its type. */
import type { Directive } from "../../config/declarations.js";
import type { Request } from "../../request/request.js";
import { type DbmFile, dbmTypeOf, fetchDbm } from "./index.js";

export interface DbmSettings {
  /** As in httpd, a section that sets one part inherits neither. */
  readonly file: Partial<DbmFile>;
}

const where = { context: "directory", override: "AuthConfig" } as const;

export const dbmFileDirective = (summary: string): Directive<DbmSettings> => ({
  summary: `${summary} An edit applies to the next request.`,
  syntax: "file",
  ...where,
  read: (args, { file }) => ({ file: { ...file, path: args.path() } }),
});

export const DBM_TYPE_DIRECTIVE: Directive<DbmSettings> = {
  summary:
    "The file's format: Berkeley DB hash or SDBM. By default it is whichever exists. GDBM and NDBM are not read.",
  syntax: "default|SDBM|DB",
  default: "default",
  ...where,
  read: (args, { file }) => ({ file: { ...file, type: dbmTypeOf(args, args.word()) } }),
};

export const fetchFrom = async (request: Request, { file }: DbmSettings, key: string): ReturnType<typeof fetchDbm> =>
  file.path === undefined
    ? new Error("DBM file is not named")
    : fetchDbm(request, { path: file.path, type: file.type ?? "default" }, key);
