/** Whether a request may go ahead, by its conditional headers and the locks in its way. */
import { evaluatePreconditions } from "../../http/conditionals.js";
import { normalizePath, percentDecode } from "../../http/uri.js";
import type { Context } from "./context.js";
import { DavFailure, fail } from "./failure.js";
import { type ConditionList, parseIf, tokensIn } from "./if-header.js";
import { covers, type Lock } from "./lock-table.js";
import { etagOf, isBeneath, isWithin, type Names, parentOf, type Resource, withoutSlash } from "./resource.js";

export const listsOf = ({ request }: Context): ConditionList[] => parseIf(request.headersIn.get("If"));

/** The file behind a tag that names one of these resources, or lies above or beneath one. */
function pathOfTag(tag: string, resources: readonly Resource[]): string | undefined {
  const uri = withoutSlash(normalizePath(`/${percentDecode(tag.replace(/^[a-z]+:\/\/[^/]*/i, ""))}`) ?? tag);
  for (const near of resources) if (isWithin(uri, near.uri)) return near.path + uri.slice(near.uri.length);
  for (const near of resources) {
    const rest = near.uri.slice(uri.length);
    if (isBeneath(near.uri, uri) && near.path.endsWith(rest)) return near.path.slice(0, -rest.length);
  }
  return undefined;
}

/** As in httpd, a list about a resource that the request does not touch is left aside, and tags compare weakly. */
async function ifHolds(context: Context, locks: readonly Lock[], resources: readonly Resource[]): Promise<boolean> {
  const lists = listsOf(context);
  if (lists.length === 0) return true;
  const etags = new Map<string, string | undefined>();
  for (const one of resources) etags.set(one.path, await etagOf(context, context.request, one));
  const verdicts = lists.flatMap(({ tag, conditions }) => {
    const path = tag === undefined ? resources[0]?.path : pathOfTag(tag, resources);
    if (path === undefined) return [];
    return conditions.every(({ isNegated, token, etag }) =>
      etag === undefined
        ? locks.some((lock) => lock.token === token && covers(lock, path)) !== isNegated
        : (etag.replace(/^W\//, "") === etags.get(path)) !== isNegated,
    );
  });
  return verdicts.length === 0 || verdicts.includes(true);
}

async function preconditionsHold(context: Context, resource: Resource): Promise<boolean> {
  const { method, headersIn, inputs } = context.request;
  if (!resource.info) return !headersIn.has("If-Match");
  const isCompared = headersIn.has("If-Match") || headersIn.has("If-None-Match");
  const etag = isCompared ? await etagOf(context, context.request, resource) : undefined;
  const validators = { etags: etag ? [etag] : [], modifiedSecond: Math.floor(resource.info.modifiedMicros / 1e6) };
  const asked = { method, header: (name: string) => headersIn.get(name) };
  return evaluatePreconditions(asked, validators, () => inputs.nowSecond()) === 200;
}

export async function checkConditions(
  context: Context,
  locks: readonly Lock[],
  resource: Resource,
  destination?: Resource,
): Promise<void> {
  if (!(await preconditionsHold(context, resource))) fail(412, "a precondition does not hold");
  if (!(await ifHolds(context, locks, destination ? [resource, destination] : [resource])))
    fail(412, "no list in the If header holds");
}

/** RFC 4918 §6.4: a token is no secret, so it serves only the user who took the lock. */
export function checkUser({ request }: Context, { user }: Lock): void {
  if (user !== undefined && user !== request.user) fail(403, `the lock that the token names is ${user}'s`);
}

/** Of several shared locks, one is enough. */
function isLockedOut(context: Context, locks: readonly Lock[], tokens: ReadonlySet<string>, path: string): boolean {
  const covering = locks.filter((lock) => covers(lock, path));
  const submitted = covering.filter(({ token }) => tokens.has(token));
  for (const lock of submitted) checkUser(context, lock);
  return covering.length > 0 && submitted.length === 0;
}

/** "content" changes the resource alone, "name" also its parent's members, and "tree" also all that is beneath it. */
export function checkLocks(
  context: Context,
  locks: readonly Lock[],
  { uri, path }: Names,
  reach: "content" | "name" | "tree",
): void {
  const tokens = tokensIn(listsOf(context));
  if (isLockedOut(context, locks, tokens, path)) fail(423, `${path} is locked, and the If header lacks the token`);
  if (reach === "content") return;
  const beneath = reach === "tree" ? locks.map((lock) => lock.path).filter((other) => isBeneath(other, path)) : [];
  const locked = [...new Set([parentOf(path), ...beneath])].filter((one) => isLockedOut(context, locks, tokens, one));
  if (locked.length === 0) return;
  const message = `${locked[0]} is locked, and the If header lacks the token`;
  // httpd answers 207 here, which clients take for a file that was stored.
  if (reach === "name") fail(423, message);
  const uris = locked.map((one) => (isBeneath(one, path) ? uri + one.slice(path.length) : parentOf(uri) || "/"));
  throw new DavFailure(424, message, uris);
}
