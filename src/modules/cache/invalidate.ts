/** RFC 9111 §4.4: a request that has changed a resource ends what is stored of it. */
import type { Request } from "../../api/index.js";
import { nameOf } from "../../api/response-store/file-store.js";
import { noteInvalidation } from "../../api/response-store/invalidations.js";
import { SAFE_METHODS } from "../../http/methods.js";
import { percentDecode } from "../../http/uri.js";
import { responseReader } from "./fields.js";
import { removeRecord } from "./records.js";
import { firstOf, keyFor, type Resource, resourceOf } from "./resource.js";
import { attempt } from "./save.js";
import { cache } from "./settings.js";
import { report } from "./status.js";

/** Those of WebDAV and its kin that change nothing, and a tunnel's. */
const HARMLESS = ["PROPFIND", "REPORT", "SEARCH", "QUERY", "CONNECT"];

export const isUnsafe = (method: string): boolean => !SAFE_METHODS.has(method) && !HARMLESS.includes(method);

const pending = new WeakMap<Request["exchange"], Resource>();

/** The key of a URL that a field names, unless that is another host's. */
function keyNamedBy(first: Request, reference: string | undefined): string[] {
  const base = first.isForProxy ? first.uri : `${first.scheme}://${first.headersIn.get("Host") ?? "-"}${first.path}`;
  if (reference === undefined || !URL.canParse(reference, base)) return [];
  const { host, pathname, search } = new URL(reference, base);
  const path = first.settings(cache).isQuick || first.isForProxy ? pathname : percentDecode(pathname);
  return host === new URL(base).host ? [keyFor(first, path, search.slice(1))] : [];
}

async function invalidate(request: Request, resource: Resource): Promise<void> {
  const field = responseReader(request);
  const first = firstOf(request);
  const references = [field("location"), field("content-location"), request.headersIn.get("Destination")];
  for (const key of new Set([resource.key, ...references.flatMap((reference) => keyNamedBy(first, reference))])) {
    // First, so that a response which is stored after the look below finds the note.
    await noteInvalidation(request, key);
    for (const { store } of resource.providers) {
      const name = nameOf(key);
      if (typeof request.files.read(store.pathOf(name)) !== "string")
        await attempt(request, store, removeRecord(store, name));
    }
  }
  report(request, "invalidate", `cache invalidated by ${first.method}`);
}

export function invalidateLater(request: Request, types: readonly string[]): void {
  const resource = request.exchange.steps ? undefined : resourceOf(request, types);
  if (resource) pending.set(request.exchange, resource);
}

/** For the log phase, which every response comes to before it is sent, whatever has made it. */
export function invalidateNow(request: Request): Promise<void> | undefined {
  const resource = pending.get(request.exchange);
  return resource && request.status < 400 ? invalidate(request, resource) : undefined;
}
