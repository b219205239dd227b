import type { Disk, DiskInfo } from "../../api/disk.js";
import { directorySettings, Option, type Request } from "../../api/index.js";
import { etagParts } from "../../api/look-up.js";
import { ETagPart, fileETag } from "../../http/file-etag.js";
import { directoryOf, escapePath, lastSegment, percentDecode } from "../../http/uri.js";
import type { Context } from "./context.js";
import { fail } from "./failure.js";

/** Neither name ends in a slash, so the root's URI is empty. */
export interface Names {
  /** Decoded. */
  readonly uri: string;
  readonly path: string;
}

export interface Resource extends Names {
  /** Undefined if there is no such file. */
  readonly info: DiskInfo | undefined;
}

export const withoutSlash = (name: string): string => (name.endsWith("/") ? name.slice(0, -1) : name);

export const parentOf = (name: string): string => withoutSlash(directoryOf(name));

export const isBeneath = (path: string, ancestor: string): boolean => path.startsWith(`${ancestor}/`);

export const isWithin = (path: string, ancestor: string): boolean => path === ancestor || isBeneath(path, ancestor);

export const isCollection = ({ info }: Pick<Resource, "info">): boolean => info?.kind === "directory";

export const hrefOf = (resource: Resource): string => escapePath(resource.uri) + (isCollection(resource) ? "/" : "");

export const lookAt = async (disk: Disk, { uri, path }: Names): Promise<Resource> => ({
  uri,
  path,
  info: await disk.stat(path || "/"),
});

const isNegotiated = (found: Request): boolean =>
  found.hasOption(Option.MultiViews) &&
  !found.path.endsWith("/") &&
  lastSegment(found.uri).startsWith(`${percentDecode(lastSegment(found.path))}.`);

/** What the phases have mapped a request or a subrequest to. */
export function resourceOf(disk: Disk, found: Request): Promise<Resource> {
  const path = withoutSlash(`${found.filename}${found.pathInfo}`);
  if (found.file?.kind === "file" && found.pathInfo !== "") fail(404, `${found.filename} is not a collection`);
  // The rules were applied only as far as the missing name, so its turning up now must not let the request through.
  if (found.pathInfo.length > 1 && found.method !== "OPTIONS") {
    const wouldCreate = found.main !== undefined || ["PUT", "MKCOL", "LOCK"].includes(found.method);
    fail(wouldCreate ? 409 : 404, `${found.filename} does not exist`);
  }
  // Or a request for "report" would overwrite or delete report.html.
  if (isNegotiated(found) && found.method !== "PROPFIND" && found.method !== "OPTIONS")
    fail(409, `MultiViews has chosen ${path} for another name; turn it off where Dav is on`);
  return lookAt(disk, { uri: withoutSlash(found.uri), path });
}

export async function requireParent(disk: Disk, { path }: Names): Promise<void> {
  if ((await disk.stat(directoryOf(path)))?.kind !== "directory") fail(409, `${directoryOf(path)} does not exist`);
}

/** In its strong form. `found` has the resource's settings. */
export async function etagOf({ disk }: Context, found: Request, { path, info }: Resource): Promise<string | undefined> {
  const parts = etagParts(found.settings(directorySettings).etag);
  if (!info || parts === 0) return undefined;
  if (!(parts & ETagPart.Digest)) return fileETag(parts, info);
  return info.kind === "file" ? `"${await disk.sha1(path)}"` : undefined;
}
