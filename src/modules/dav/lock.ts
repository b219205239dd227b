/** LOCK and UNLOCK. As in httpd, a lock on a name that has no file reserves the name and makes none. */
import { randomUUID } from "node:crypto";
import { lowerCase } from "../../http/bytes.js";
import { splitList } from "../../http/fields.js";
import { checkConditions, checkLocks, checkUser, listsOf } from "./conditions.js";
import { answer, type Context, depthOf } from "./context.js";
import { DavFailure, fail } from "./failure.js";
import { tokensIn } from "./if-header.js";
import { covers, dropLocks, exclusively, type Lock, writeLocks } from "./lock-table.js";
import { DECLARATION, XML_TYPE } from "./multistatus.js";
import { isBeneath, lookAt, requireParent } from "./resource.js";
import { childOf, davTag, type Element, readXml, serialize } from "./xml.js";

/** The owner goes into a file that every request reads. */
const MAX_OWNER_LENGTH = 8192;

export const lockKind = (isExclusive: boolean): string =>
  davTag("lockscope", davTag(isExclusive ? "exclusive" : "shared")) + davTag("locktype", davTag("write"));

export function activeLock({ request }: Context, { isExclusive, isDeep, owner, expiresMs, token }: Lock): string {
  const timeout = expiresMs ? `Second-${Math.ceil((expiresMs - request.inputs.nowMs()) / 1000)}` : "Infinite";
  const depth = davTag("depth", isDeep ? "infinity" : "0");
  const rest = davTag("timeout", timeout) + davTag("locktoken", davTag("href", token));
  return davTag("activelock", lockKind(isExclusive) + depth + owner + rest);
}

/** By the first choice in Timeout that is understood. */
function expiryOf({ request, settings }: Context): number | undefined {
  const choices = splitList(lowerCase(request.headersIn.get("Timeout") ?? ""));
  const seconds = choices.find((choice) => /^(infinite|second-\d{1,10})$/.test(choice))?.split("-")[1];
  if (seconds === undefined) return undefined;
  return request.inputs.nowMs() + 1000 * Math.max(Number(seconds), settings.minTimeoutSeconds);
}

function newLock(context: Context, lockinfo: Element): Lock {
  const scope = childOf(lockinfo, "lockscope");
  const isExclusive = childOf(scope, "exclusive") !== undefined;
  if (!(isExclusive || childOf(scope, "shared")) || !childOf(childOf(lockinfo, "locktype"), "write"))
    fail(400, "a lock must be a write lock, exclusive or shared");
  const element = childOf(lockinfo, "owner");
  const owner = element ? serialize(element) : "";
  if (owner.length > MAX_OWNER_LENGTH) fail(413, `the lock's owner is longer than ${MAX_OWNER_LENGTH} characters`);
  return {
    token: `opaquelocktoken:${randomUUID()}`,
    path: context.resource.path,
    isExclusive,
    isDeep: depthOf(context) > 0,
    owner,
    user: context.request.user,
    expiresMs: expiryOf(context),
  };
}

async function grant(context: Context, locks: readonly Lock[], wanted: Lock): Promise<Lock> {
  const resource = await lookAt(context.disk, context.resource);
  const { uri, path } = resource;
  if (!resource.info) await requireParent(context.disk, resource);
  await checkConditions(context, locks, resource);
  const rivals = locks.filter((other) => other.isExclusive || wanted.isExclusive);
  if (rivals.some((other) => covers(other, path))) fail(423, `${path} is locked already`);
  const beneath = wanted.isDeep ? rivals.filter((other) => isBeneath(other.path, path)) : [];
  const uris = new Set(beneath.map((other) => uri + other.path.slice(path.length)));
  if (uris.size > 0) throw new DavFailure(207, `${beneath[0]?.path} is locked already`, [...uris]);
  if (!resource.info && !locks.some((other) => other.path === path)) checkLocks(context, locks, resource, "name");
  await writeLocks(context, [...locks, wanted]);
  context.request.headersOut.set("Lock-Token", `<${wanted.token}>`);
  return wanted;
}

async function refresh(context: Context, locks: readonly Lock[]): Promise<Lock> {
  const resource = await lookAt(context.disk, context.resource);
  await checkConditions(context, locks, resource);
  checkLocks(context, locks, resource, "content");
  const tokens = tokensIn(listsOf(context));
  const held =
    locks.find((one) => tokens.has(one.token) && covers(one, resource.path)) ??
    fail(400, "a LOCK needs a body, or a token in its If header");
  const renewed = { ...held, expiresMs: expiryOf(context) };
  await writeLocks(context, locks.with(locks.indexOf(held), renewed));
  return renewed;
}

export async function lock(context: Context): Promise<number> {
  if (depthOf(context) === 1) fail(400, "a lock's Depth must be 0 or infinity");
  const lockinfo = await readXml(context.request, "lockinfo");
  const wanted = lockinfo && newLock(context, lockinfo);
  const held = await exclusively(context, (locks) =>
    wanted ? grant(context, locks, wanted) : refresh(context, locks),
  );
  const discovery = davTag("lockdiscovery", activeLock(context, held));
  return context.request.send(`${DECLARATION}<D:prop xmlns:D="DAV:">\n${discovery}\n</D:prop>\n`, XML_TYPE);
}

export function unlock(context: Context): Promise<number> {
  const token = /^<(.+)>$/.exec(context.request.headersIn.get("Lock-Token") ?? "")?.[1];
  return exclusively(context, async (locks) => {
    await checkConditions(context, locks, context.resource);
    const held =
      locks.find((one) => one.token === token && covers(one, context.resource.path)) ??
      fail(400, "Lock-Token names no lock on this resource");
    checkUser(context, held);
    await dropLocks(context, locks, (one) => one === held);
    return answer(context, 204);
  });
}
