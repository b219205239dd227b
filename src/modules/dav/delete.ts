import { checkConditions, checkLocks } from "./conditions.js";
import { answer, type Context, depthOf } from "./context.js";
import { forgetProperties } from "./dead-properties.js";
import { fail } from "./failure.js";
import { dropLocks, exclusively } from "./lock-table.js";
import { requireAccessBeneath } from "./members.js";
import { isCollection, isWithin, lookAt } from "./resource.js";

/** A collection loses its name at once, and is emptied while other requests go on. */
export async function remove(context: Context): Promise<number> {
  const { disk, resource } = context;
  const { path } = resource;
  if (!resource.info) return 404;
  const depth = depthOf(context);
  if (depth === 1 || (depth === 0 && isCollection(resource))) fail(400, "Depth must be infinity");
  await requireAccessBeneath(context, resource);
  return disk.withTemporary(path, async (doomed) => {
    await exclusively(context, async (locks) => {
      const current = await lookAt(disk, resource);
      if (current.info?.kind !== resource.info?.kind) fail(404, `${path} has been removed`);
      await checkConditions(context, locks, current);
      checkLocks(context, locks, current, "tree");
      // A file needs no new name, for which a full disk may have no room.
      await (isCollection(current) ? disk.setAside(path, doomed) : disk.remove(path));
      await forgetProperties(disk, path);
      await dropLocks(context, locks, (lock) => isWithin(lock.path, path));
    });
    try {
      await disk.remove(doomed);
    } catch (error) {
      await disk.rename(doomed, path);
      throw error;
    }
    return answer(context, 204);
  });
}
