/** Chooses the method, and turns its failure into an answer. */
import { codeOf, Disk } from "../../api/disk.js";
import { DECLINED, OK, type Request, serverSettings, type Verdict } from "../../api/index.js";
import { fromText } from "../../http/bytes.js";
import { escapePath } from "../../http/uri.js";
import { TEMPORARY_PREFIX } from "../dav_fs/api.js";
import type { Context } from "./context.js";
import { copyOrMove } from "./copy-move.js";
import { remove } from "./delete.js";
import { DavFailure, fail } from "./failure.js";
import { lock, unlock } from "./lock.js";
import { readLocks } from "./lock-table.js";
import { response, sendMultistatus, statusTag } from "./multistatus.js";
import { propfind } from "./propfind.js";
import { proppatch } from "./proppatch.js";
import { mkcol, put } from "./put.js";
import { hrefOf, isCollection, resourceOf } from "./resource.js";
import type { Settings } from "./settings.js";
import { readXml } from "./xml.js";

async function allowedMethods(context: Context): Promise<string> {
  const { request, resource } = context;
  const trace = request.settings(serverSettings).trace === "Off" ? "" : "TRACE,";
  const put = isCollection(resource) ? "" : "PUT,";
  if (resource.info) return `OPTIONS,GET,HEAD,POST,DELETE,${trace}PROPFIND,PROPPATCH,COPY,MOVE,${put}LOCK,UNLOCK`;
  const isLocked = (await readLocks(context)).some(({ path }) => path === resource.path);
  return isLocked ? "OPTIONS,MKCOL,PROPFIND,PUT,LOCK,UNLOCK" : "OPTIONS,MKCOL,PUT,LOCK";
}

async function options(context: Context): Promise<number> {
  const { request } = context;
  await readXml(request, "options");
  request.headersOut.add("DAV", "1,2");
  request.headersOut.add("DAV", "<http://apache.org/dav/propset/fs/1>");
  request.headersOut.set("MS-Author-Via", "DAV");
  request.headersOut.set("Allow", await allowedMethods(context));
  return OK;
}

const METHODS: Readonly<Record<string, (context: Context) => Promise<number>>> = {
  OPTIONS: options,
  PROPFIND: propfind,
  PROPPATCH: proppatch,
  PUT: put,
  MKCOL: mkcol,
  DELETE: remove,
  COPY: copyOrMove,
  MOVE: copyOrMove,
  LOCK: lock,
  UNLOCK: unlock,
  REPORT: () => fail(501, "the file system provider has no reports"),
};

const STATUS_OF_CODE: Readonly<Record<string, number>> = {
  EACCES: 403,
  EPERM: 403,
  EROFS: 403,
  ENAMETOOLONG: 403,
  ENOENT: 409,
  ENOTDIR: 409,
  ENOSPC: 507,
  EDQUOT: 507,
  EFBIG: 507,
};

/** Anything but a failed system call is thrown again. */
function failureOf(error: unknown): DavFailure {
  if (error instanceof DavFailure) return error;
  const code = codeOf(error);
  if (code === undefined) throw error;
  return new DavFailure(STATUS_OF_CODE[code] ?? 500, fromText((error as Error).message));
}

export async function handle(request: Request, settings: Settings): Promise<Verdict> {
  const { method } = request;
  if (!Object.hasOwn(METHODS, method)) return DECLINED;
  // `pinion explain` must change nothing.
  if (request.exchange.steps) return OK;
  const disk = new Disk(request, TEMPORARY_PREFIX);
  let context: Context | undefined;
  try {
    context = { request, settings, disk, resource: await resourceOf(disk, request) };
    return await METHODS[method]?.(context);
  } catch (error) {
    const { status, message, lockedUris } = failureOf(error);
    request.log("error", "dav", `${method} ${request.uri}: ${message}`);
    if (!context) return status;
    if (status === 405 || status === 501) request.errorHeadersOut.set("Allow", await allowedMethods(context));
    if (lockedUris.length === 0) return status;
    const responses = lockedUris.map((uri) => response(escapePath(uri), `${statusTag(423)}\n`));
    // RFC 4918 §9.10.9.
    if (status === 207) responses.unshift(response(hrefOf(context.resource), `${statusTag(424)}\n`));
    return sendMultistatus(request, status, responses);
  }
}
