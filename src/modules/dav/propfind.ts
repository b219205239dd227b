import { codeOf } from "../../api/disk.js";
import type { Request } from "../../api/index.js";
import { lastSegment } from "../../http/uri.js";
import { type Context, depthOf } from "./context.js";
import { keyOf, type Property, readProperties } from "./dead-properties.js";
import { fail } from "./failure.js";
import { isProtected, liveProperties, resourceType } from "./live-properties.js";
import { type Lock, readLocks } from "./lock-table.js";
import { isSameFile, lookUp, membersOf } from "./members.js";
import { propstat, response, sendMultistatus } from "./multistatus.js";
import { hrefOf, isCollection, parentOf, type Resource } from "./resource.js";
import { IS_ON_NOTE } from "./settings.js";
import { childOf, type Element, elementsOf, type Name, readXml, tagOf } from "./xml.js";

type Wanted = "allprop" | "propname" | readonly Name[];

function wantedBy(root: Element | undefined): Wanted {
  if (!root || childOf(root, "allprop")) return "allprop";
  if (childOf(root, "propname")) return "propname";
  return elementsOf(childOf(root, "prop") ?? fail(400, "propfind needs one of allprop, propname and prop"));
}

function select(properties: readonly Property[], wanted: Wanted): string {
  if (typeof wanted === "string") {
    const all = properties.map((one) => (wanted === "allprop" ? one.xml : tagOf(one)));
    return propstat(200, all);
  }
  const byKey = new Map(properties.map((one) => [keyOf(one), one.xml]));
  const names = [...new Map(wanted.map((name) => [keyOf(name), name]))];
  const known = names.flatMap(([key]) => byKey.get(key) ?? []);
  const missing = names.flatMap(([key, name]) => (byKey.has(key) ? [] : tagOf(name)));
  return (
    (known.length > 0 || missing.length === 0 ? propstat(200, known) : "") + (missing[0] ? propstat(404, missing) : "")
  );
}

/** A directory that User cannot enter, such as a volume's lost+found, must not spoil the listing that it is in. */
function noneIfClosed(error: unknown): Property[] {
  if (codeOf(error) === "EACCES") return [];
  throw error;
}

class Search {
  constructor(
    private readonly context: Context,
    private readonly locks: readonly Lock[],
    private readonly wanted: Wanted,
  ) {}

  async *responses(resource: Resource, found: Request, depth: number, above: Resource[]): AsyncGenerator<string> {
    yield await this.describe(resource, found);
    if (depth === 0 || !isCollection(resource) || above.some((other) => isSameFile(other, resource))) return;
    for (const member of await this.membersOf(resource)) {
      const own = await lookUp(this.context, member);
      const isOpen = own.status < 400 && own.notes.has(IS_ON_NOTE);
      if (isOpen) yield* this.responses(member, own, depth - 1, [...above, resource]);
      // Its name is shown so that a client can go there and be asked for the password.
      else if (own.status === 401) yield response(hrefOf(member), select([resourceType(member)], this.wanted));
    }
  }

  /** With the names that only a lock has reserved. */
  private async membersOf({ uri, path }: Resource): Promise<Resource[]> {
    const members = await membersOf(this.context, { uri, path }, true);
    const reserved = new Set(this.locks.map((lock) => lock.path).filter((one) => parentOf(one) === path));
    for (const member of members) reserved.delete(member.path);
    return [
      ...members,
      ...[...reserved].map((one) => ({ uri: `${uri}/${lastSegment(one)}`, path: one, info: undefined })),
    ];
  }

  private async describe(resource: Resource, found: Request): Promise<string> {
    const { context, wanted } = this;
    const needsDead = resource.info && (typeof wanted === "string" || !wanted.every(isProtected));
    const dead = needsDead ? await readProperties(context.disk, resource).catch(noneIfClosed) : [];
    const live = await liveProperties(context, this.locks, resource, found);
    return response(hrefOf(resource), select([...dead, ...live], wanted));
  }
}

export async function propfind(context: Context): Promise<number> {
  const { request, resource, settings } = context;
  const locks = await readLocks(context);
  if (!resource.info && !locks.some(({ path }) => path === resource.path)) return 404;
  const depth = depthOf(context);
  if (depth > 1 && isCollection(resource) && !settings.allowsInfinity)
    fail(403, "Depth is infinity, and DavDepthInfinity is off");
  const search = new Search(context, locks, wantedBy(await readXml(request, "propfind")));
  return sendMultistatus(request, 207, search.responses(resource, request, depth, []));
}
