/** What dav needs of its file system provider: where the locks are, and which names are the provider's own. */
import {
  compilePattern,
  DECLINED,
  defineModule,
  type Pattern,
  type Request,
  type Verdict,
  withoutEffect,
} from "../../api/index.js";

/** Holds the properties of a directory and its files. httpd uses the same name. */
export const STATE_DIRECTORY = ".DAV";
export const TEMPORARY_PREFIX = ".davfs.tmp";

/** In any letter case, for the file systems that ignore it. */
const RESERVED = String.raw`/\.[Dd][Aa][Vv](?:/|$|[Ff][Ss]\.[Tt][Mm][Pp])`;
let reserved: Pattern | undefined;

function reservedPattern(): Pattern {
  reserved ??= compilePattern(RESERVED);
  return reserved;
}

export const isReserved = (path: string): boolean => reservedPattern().test(path);

export function refuseReserved(request: Request): Verdict {
  const { filenameText } = request;
  if (!filenameText?.startsWith("/") || !filenameText.matches(reservedPattern())) return DECLINED;
  // A listing may show what is forbidden, but never what is not found.
  if (request.main) return 404;
  request.log("error", "dav_fs", `AH10619: ${request.filename} is WebDAV's own, so access is denied`);
  return 403;
}

export const davFs = defineModule<{ readonly lockDb: string | undefined }>({
  name: "dav_fs",
  summary: "Keeps WebDAV's resources in the file system, with their properties and locks.",
  defaults: { lockDb: undefined },
  idlesByDefault: true,
  directives: {
    DavLockDB: {
      summary:
        "Where locks are kept: in this name with `.json` added, in a directory that `User` can write to. " +
        "httpd's own database is not read.",
      syntax: "file",
      context: "server",
      read: (args) => ({ lockDb: args.path() }),
    },
    DavLockDBType: withoutEffect("locks are kept in a format of Pinion's own.", "type", "server"),
  },
  order: { fixups: -20 },
  // For the whole server, since another URL without Dav may lead to the same directory.
  fixups: refuseReserved,
});
