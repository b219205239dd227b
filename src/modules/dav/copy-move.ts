/** COPY and MOVE. A copy is made whole under a temporary name, and only then takes the Destination's. */
import { codeOf } from "../../api/disk.js";
import { upperCase } from "../../http/bytes.js";
import { checkConditions, checkLocks } from "./conditions.js";
import { answer, answerCreated, type Context, depthOf } from "./context.js";
import { forgetProperties, readProperties, writeProperties } from "./dead-properties.js";
import { findDestination, refuseOverlap, requireAccessAtBothEnds } from "./destination.js";
import { fail } from "./failure.js";
import { dropLocks, exclusively, type Lock, readLocks } from "./lock-table.js";
import { type Member, requireAccessBeneath, treeOf } from "./members.js";
import { isBeneath, isCollection, isWithin, lookAt, type Resource, requireParent } from "./resource.js";

class Transfer {
  private readonly isMove: boolean;

  constructor(
    private readonly context: Context,
    private readonly destination: Resource,
  ) {
    this.isMove = context.request.method === "MOVE";
  }

  /** Resolves to whether the Destination is new. */
  async run(isDeep: boolean): Promise<boolean> {
    const { context, destination, isMove } = this;
    const { disk, resource } = context;
    await requireParent(disk, destination);
    await refuseOverlap(context, destination);
    await this.check(await readLocks(context));
    // MOVE takes a symlink along as it is, and COPY what it leads to.
    const source = isMove ? { ...resource, info: await disk.lstat(resource.path) } : resource;
    const members: Member[] = [];
    if (isDeep) for await (const member of treeOf(context, source, !isMove)) members.push(member);
    await requireAccessAtBothEnds(context, destination, members);
    await requireAccessBeneath(context, destination);
    await disk.withTemporary(destination.path, (replaced) =>
      disk.withTemporary(destination.path, async (staged) => {
        if (!isMove) await this.copy(source, members, staged);
        await exclusively(context, async (locks) => {
          await this.check(locks);
          await (isMove ? this.move(source, members, staged, replaced) : this.install(staged, replaced));
          const hasLeft = ({ path }: Lock): boolean => isMove && isWithin(path, resource.path);
          await dropLocks(context, locks, (lock) => hasLeft(lock) || isBeneath(lock.path, destination.path));
        });
      }),
    );
    return !destination.info;
  }

  private async check(locks: readonly Lock[]): Promise<void> {
    const { context } = this;
    const overwrite = upperCase(context.request.headersIn.get("Overwrite") ?? "T");
    if (overwrite !== "T" && overwrite !== "F") fail(400, "Overwrite must be T or F");
    const source = await lookAt(context.disk, context.resource);
    const destination = await lookAt(context.disk, this.destination);
    if (source.info?.kind !== context.resource.info?.kind) fail(404, `${source.path} has been removed`);
    if (destination.info && overwrite === "F") fail(412, `${destination.path} exists, and Overwrite is F`);
    // The rules have not been asked about what it holds.
    if (isCollection(destination) && !isCollection(this.destination))
      fail(409, `${destination.path} has just been made`);
    await checkConditions(context, locks, source, destination);
    if (this.isMove) checkLocks(context, locks, source, "tree");
    checkLocks(context, locks, destination, "tree");
  }

  private async copy(source: Resource, members: readonly Member[], staged: string): Promise<void> {
    const { disk } = this.context;
    for (const one of [source, ...members]) {
      disk.checkClient();
      const path = staged + one.path.slice(source.path.length);
      if (isCollection(one)) await disk.makeDirectory(path);
      else await (one.info?.kind === "link" ? disk.copyLink(one.path, path) : disk.copy(one.path, path));
      if (one !== source || isCollection(one))
        await writeProperties(disk, { path, info: one.info }, await readProperties(disk, one));
    }
  }

  /** Gives `from` the Destination's name. What had that name may be left under `replaced`. */
  private async install(from: string, replaced: string): Promise<void> {
    const { disk, resource } = this.context;
    const { path } = this.destination;
    const properties = isCollection(resource) ? [] : await readProperties(disk, resource);
    await writeProperties(disk, { path, info: undefined }, properties, async () => {
      const old = await disk.lstat(path);
      // Only a file can take another's place in one step.
      if (!old || (old.kind !== "directory" && !isCollection(resource))) return disk.rename(from, path);
      // The source itself may yet prove to be on another volume, and then the old one must come back.
      await (from === resource.path ? disk.rename(path, replaced) : disk.setAside(path, replaced));
      try {
        await disk.rename(from, path);
      } catch (error) {
        await disk.rename(replaced, path);
        throw error;
      }
    });
  }

  private async move(source: Resource, members: readonly Member[], staged: string, replaced: string): Promise<void> {
    const { disk } = this.context;
    try {
      await this.install(source.path, replaced);
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      // It is listed again, since whatever was added meanwhile would be lost with the source.
      const known = new Set(members.map(({ path }) => path));
      for await (const { path } of treeOf(this.context, source, false))
        if (!known.has(path)) fail(409, `${path} has just been made`);
      await this.copy(source, members, staged);
      await this.install(staged, replaced);
      await disk.remove(source.path);
    }
    await forgetProperties(disk, source.path);
  }
}

export async function copyOrMove(context: Context): Promise<number> {
  const { request, resource } = context;
  if (!resource.info) return 404;
  const [destination, uri] = await findDestination(context);
  const depth = depthOf(context);
  if (depth === 1 || (depth === 0 && request.method === "MOVE" && isCollection(resource)))
    fail(400, "Depth must be infinity, or 0 for a COPY");
  const isNew = await new Transfer(context, destination).run(depth > 0);
  return isNew ? answerCreated(context, uri) : answer(context, 204);
}
