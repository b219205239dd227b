import { checkConditions, checkLocks } from "./conditions.js";
import type { Context } from "./context.js";
import { keyOf, readProperties, writeProperties } from "./dead-properties.js";
import { fail } from "./failure.js";
import { EXECUTABLE, EXECUTABLE_BIT, isProtected } from "./live-properties.js";
import { exclusively } from "./lock-table.js";
import { propstat, response, sendMultistatus } from "./multistatus.js";
import { hrefOf, isCollection, lookAt, type Resource } from "./resource.js";
import { childOf, type Element, elementsOf, isDav, readXml, serialize, tagOf } from "./xml.js";

interface Change {
  readonly element: Element;
  readonly isRemoval: boolean;
}

const isExecutable = ({ element }: Change): boolean => keyOf(element) === keyOf(EXECUTABLE);

function changesIn(instruction: Element): Change[] {
  const isRemoval = isDav(instruction, "remove");
  if (!isRemoval && !isDav(instruction, "set")) return [];
  const prop = childOf(instruction, "prop") ?? fail(400, `${instruction.local} lacks its prop`);
  return elementsOf(prop).map((element) => ({ element, isRemoval }));
}

function isRefused(resource: Resource, change: Change): boolean {
  if (!isExecutable(change)) return isProtected(change.element);
  return change.isRemoval || isCollection(resource) || !/^[TF]$/.test(change.element.children.join(""));
}

async function apply({ disk }: Context, resource: Resource, changes: readonly Change[]): Promise<void> {
  const properties = new Map((await readProperties(disk, resource)).map((one) => [keyOf(one), one]));
  for (const { element, isRemoval } of changes.filter((change) => !isExecutable(change))) {
    if (isRemoval) properties.delete(keyOf(element));
    else properties.set(keyOf(element), { uri: element.uri, local: element.local, xml: serialize(element) });
  }
  const executable = changes.findLast(isExecutable)?.element.children.join("");
  const others = (resource.info?.mode ?? 0) & ~EXECUTABLE_BIT;
  await writeProperties(disk, resource, [...properties.values()], async () => {
    if (executable) await disk.chmod(resource.path, executable === "T" ? others | EXECUTABLE_BIT : others);
  });
}

/** RFC 4918 §9.2: all of the changes are made, or none. */
export async function proppatch(context: Context): Promise<number> {
  const { request, disk } = context;
  if (!context.resource.info) return 404;
  const root = (await readXml(request, "propertyupdate")) ?? fail(400, "the body is missing");
  const changes = elementsOf(root).flatMap(changesIn);
  const namesOf = (some: readonly Change[]): string[] => [...new Set(some.map(({ element }) => tagOf(element)))];
  const outcome = await exclusively(context, async (locks) => {
    const resource = await lookAt(disk, context.resource);
    if (!resource.info) fail(404, `${resource.path} has been removed`);
    await checkConditions(context, locks, resource);
    checkLocks(context, locks, resource, "content");
    const refused = changes.filter((change) => isRefused(resource, change));
    if (refused.length === 0) return apply(context, resource, changes).then(() => propstat(200, namesOf(changes)));
    const others = changes.filter((change) => !isRefused(resource, change));
    return (others.length > 0 ? propstat(424, namesOf(others)) : "") + propstat(409, namesOf(refused));
  });
  return sendMultistatus(request, 207, [response(hrefOf(context.resource), outcome)]);
}
