/** Where a COPY or MOVE goes, and whether the access rules allow all that it would touch. */
import { lookUpWithMethod } from "../../api/look-up.js";
import { lowerCase } from "../../http/bytes.js";
import { directoryOf, lastSegment } from "../../http/uri.js";
import { isReserved } from "../dav_fs/api.js";
import type { Context } from "./context.js";
import { fail } from "./failure.js";
import { isSameFile, type Member, refuseLike, requireAccess } from "./members.js";
import { isCollection, isWithin, type Resource, resourceOf } from "./resource.js";
import { HANDLER } from "./settings.js";

/** As in httpd, the host is not compared: behind a proxy, the client knows the server by another name. */
function pathIn({ request }: Context): string {
  const header = request.headersIn.get("Destination") ?? fail(400, "Destination is missing");
  const [, scheme, path = ""] =
    /^(?:([a-z][a-z0-9+.-]*):\/\/[^/?#]*|(?!\/\/))(\/[^?#]*)$/i.exec(header) ??
    fail(400, "Destination must be an absolute URL or path, without a query or a fragment");
  if (scheme && lowerCase(scheme) !== request.scheme) fail(502, `Destination's scheme is not ${request.scheme}`);
  return path;
}

/** The resource, and its path as the client wrote it. */
export async function findDestination(context: Context): Promise<[Resource, uri: string]> {
  const found = await lookUpWithMethod(context.request, pathIn(context));
  if (isReserved(found.filename ?? "")) fail(403, `${found.filename} has a name that WebDAV keeps for itself`);
  if (found.status !== 200) refuseLike(context, found);
  if (found.handler !== HANDLER) fail(405, `Dav is off for the Destination, ${found.uri}`);
  return [await resourceOf(context.disk, found), found.uri];
}

/** Symlinks can give one file several names, so each side is compared by its own place and by what it leads to. */
export async function refuseOverlap({ disk, resource }: Context, destination: Resource): Promise<void> {
  const placesOf = async ({ path }: Resource): Promise<string[]> => {
    const own = `${await disk.realPath(directoryOf(path))}/${lastSegment(path)}`;
    return [own, (await disk.realPath(path)) ?? own];
  };
  // So can hard links, and a file system that ignores letter case.
  if (isSameFile(resource, destination)) fail(403, "the source and the Destination are the same");
  const targets = await placesOf(destination);
  for (const source of await placesOf(resource)) {
    if (targets.some((target) => isWithin(target, source) || isWithin(source, target)))
      fail(403, "the source and the Destination overlap");
  }
}

/** Each member is judged where it is, and where it would be once the collections above it have arrived. */
export async function requireAccessAtBothEnds(
  context: Context,
  destination: Resource,
  members: readonly Member[],
): Promise<void> {
  const source = context.resource;
  let line: Resource[] = [];
  for (const one of [source, ...members]) {
    if (one !== source) await requireAccess(context, one);
    const rest = one.path.slice(source.path.length);
    const info = one.info && ({ ...one.info, kind: isCollection(one) ? "directory" : "file" } as const);
    const arrived = { uri: destination.uri + rest, path: destination.path + rest, info };
    line = [...line.filter(({ path }) => isWithin(arrived.path, path)), arrived];
    await requireAccess(context, arrived, line);
  }
}
