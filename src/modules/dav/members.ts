/** What lies beneath a collection, and what the access rules say of it. */
import type { DiskInfo } from "../../api/disk.js";
import { Refusal, type Request } from "../../api/index.js";
import { lookUpWithMethod } from "../../api/look-up.js";
import { isReserved, TEMPORARY_PREFIX } from "../dav_fs/api.js";
import type { Context } from "./context.js";
import { fail } from "./failure.js";
import { hrefOf, isCollection, type Names, parentOf, type Resource } from "./resource.js";
import { IS_ON_NOTE } from "./settings.js";

export interface Member extends Resource {
  readonly info: DiskInfo;
}

/** A temporary file that has not changed for this long was left by a child that was killed. */
const ORPHAN_AGE_MS = 24 * 3_600_000;

async function removeIfOrphan({ disk, request }: Context, path: string): Promise<void> {
  const info = await disk.lstat(path);
  if (info && !request.inputs.isBefore(info.changedMs + ORPHAN_AGE_MS)) await disk.remove(path).catch(() => {});
}

/** With `followsLinks`, only files and directories, and what a symlink leads to in its place. */
export async function membersOf(context: Context, { uri, path }: Names, followsLinks: boolean): Promise<Member[]> {
  const { disk } = context;
  const members: Member[] = [];
  for (const name of await disk.list(`${path}/`)) {
    disk.checkClient();
    const own = `${path}/${name}`;
    if (name.startsWith(TEMPORARY_PREFIX)) await removeIfOrphan(context, own);
    if (isReserved(`/${name}`)) continue;
    let info = await disk.lstat(own);
    if (followsLinks && info?.kind === "link") info = await disk.stat(own).catch(() => undefined);
    if (info && !(followsLinks && info.kind === "other")) members.push({ uri: `${uri}/${name}`, path: own, info });
  }
  return members;
}

export const isSameFile = (one: Resource, other: Resource): boolean =>
  one.info?.inode === other.info?.inode && one.info?.device === other.info?.device;

/** Everything beneath a resource, each collection before its members. */
export async function* treeOf(
  context: Context,
  root: Resource,
  followsLinks: boolean,
  ancestors: readonly Resource[] = [],
): AsyncGenerator<Member> {
  if (!isCollection(root)) return;
  if (ancestors.some((ancestor) => isSameFile(ancestor, root))) fail(508, `the symlink ${root.path} makes a loop`);
  for (const member of await membersOf(context, root, followsLinks)) {
    yield member;
    yield* treeOf(context, member, followsLinks, [...ancestors, root]);
  }
}

/** What the request would meet at this resource. `assumed` are taken to exist as they are given. */
export async function lookUp(
  { request, disk }: Context,
  resource: Resource,
  assumed: readonly Resource[] = [],
): Promise<Request> {
  disk.checkClient();
  for (const { path, info } of assumed) {
    for (const name of [path, `${path}/`]) if (info) request.files.assume(name, info);
  }
  try {
    return await lookUpWithMethod(request, hrefOf(resource), resource.path + (isCollection(resource) ? "/" : ""));
  } finally {
    request.files.forgetAll();
  }
}

/** Answers as the subrequest would have been answered, with its challenge. */
export function refuseLike({ request }: Context, found: Request): never {
  const challenges = [found.errorHeadersOut, found.headersOut].flatMap((headers) => headers.getAll("WWW-Authenticate"));
  for (const challenge of challenges) request.errorHeadersOut.add("WWW-Authenticate", challenge);
  request.log("error", "dav", `${request.method} ${request.uri}: refused, since ${found.uri} gives ${found.status}`);
  throw new Refusal(found.status);
}

/** One refusal refuses the whole request: a copy without its .htaccess, say, would lack the original's protection. */
export async function requireAccess(context: Context, resource: Resource, assumed?: Resource[]): Promise<void> {
  const found = await lookUp(context, resource, assumed);
  if (found.status >= 400) refuseLike(context, found);
  if (found.status === 200 && !found.notes.has(IS_ON_NOTE)) fail(403, `Dav is off for ${resource.path}`);
}

/** Before a resource is deleted or overwritten. A symlink is only a name then, since nothing follows it. */
export async function requireAccessBeneath(context: Context, root: Resource): Promise<void> {
  const parents = new Set<string>();
  for await (const member of treeOf(context, { ...root, info: await context.disk.lstat(root.path) }, false)) {
    const asFile: Resource = { ...member, info: { ...member.info, kind: "file" } };
    await requireAccess(context, member, isCollection(member) ? [] : [asFile]);
    parents.add(parentOf(member.path));
  }
  // Or a part would be removed, and the rest left, perhaps under a name that nobody sees.
  for (const parent of parents) await context.disk.checkWritable(parent);
}
