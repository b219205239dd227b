/** PUT and MKCOL. */
import { checkConditions, checkLocks } from "./conditions.js";
import { answer, answerCreated, type Context } from "./context.js";
import { forgetProperties } from "./dead-properties.js";
import { fail } from "./failure.js";
import { exclusively, type Lock, readLocks } from "./lock-table.js";
import { isCollection, lookAt, type Resource, requireParent } from "./resource.js";

/** The resource as it is now, if it may be written. */
async function checkTarget(context: Context, locks: readonly Lock[]): Promise<Resource> {
  const resource = await lookAt(context.disk, context.resource);
  await checkConditions(context, locks, resource);
  const isMember = resource.info !== undefined || locks.some(({ path }) => path === resource.path);
  checkLocks(context, locks, resource, isMember ? "content" : "name");
  if (!resource.info) await requireParent(context.disk, resource);
  return resource;
}

async function checkFile(context: Context, locks: readonly Lock[]): Promise<Resource> {
  const resource = await checkTarget(context, locks);
  return isCollection(resource) ? fail(409, `${resource.path} is a collection`) : resource;
}

/** Where in the file the body belongs, if it is only a part. */
function offsetOf({ request }: Context): number | undefined {
  const range = request.headersIn.get("Content-Range");
  if (range === undefined) return undefined;
  const [, first, last, total] = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15}|\*)$/i.exec(range) ?? [];
  const isValid = Number(first) <= Number(last) && (total === "*" || Number(last) < Number(total));
  return isValid ? Number(first) : fail(400, "Content-Range is malformed");
}

/** The old file's permissions stay, but for those that would lend its owner's rights to the new content. */
async function install({ disk }: Context, staged: string, { path, info }: Resource): Promise<void> {
  if (info) await disk.chmod(staged, info.mode & 0o777);
  else await forgetProperties(disk, path);
  await disk.rename(staged, path);
}

function installPart(context: Context, part: string, resource: Resource, offset: number): Promise<void> {
  const { disk } = context;
  return disk.withTemporary(resource.path, async (whole) => {
    await (resource.info ? disk.copy(resource.path, whole) : disk.write(whole, []));
    await disk.write(whole, disk.read(part), { offset });
    await install(context, whole, resource);
  });
}

export async function put(context: Context): Promise<number> {
  const { request, disk } = context;
  const offset = offsetOf(context);
  // Once before the upload, to spare the client a futile one, and again when it counts.
  const { path, info } = await checkFile(context, await readLocks(context));
  return disk.withTemporary(path, async (staged) => {
    await disk.write(staged, request.readBody(), { mode: info && (info.mode & 0o666) | 0o600 });
    return exclusively(context, async (locks) => {
      const resource = await checkFile(context, locks);
      await (offset === undefined
        ? install(context, staged, resource)
        : installPart(context, staged, resource, offset));
      return resource.info ? answer(context, 204) : answerCreated(context, request.uri);
    });
  });
}

export async function mkcol(context: Context): Promise<number> {
  const { request, disk, resource } = context;
  for await (const piece of request.readBody()) if (piece.length > 0) fail(415, "MKCOL takes no body");
  return exclusively(context, async (locks) => {
    if (!resource.info) await checkTarget(context, locks);
    if (resource.info || !(await disk.makeDirectory(resource.path))) fail(405, `${resource.path} exists`);
    return answerCreated(context, request.uri);
  });
}
