/** RFC 9111 §4: the cache's turn, before any other handler's. */
import { DECLINED, type MaybePromise, OK, type Request, type Verdict } from "../../api/index.js";
import type { LockFile } from "../../api/response-store/lock-file.js";
import type { CacheControl } from "../../http/cache-control.js";
import { controlIn } from "./fields.js";
import { find, type Search, type Stored } from "./find.js";
import { satisfies } from "./freshness.js";
import { invalidateLater, isUnsafe } from "./invalidate.js";
import { Miss } from "./miss.js";
import { notePart } from "./particular.js";
import { filtersAfter } from "./position.js";
import type { Selector } from "./records.js";
import { firstOf, hasOwnCredentials, type Resource, resourceOf, routeOf, typesFor } from "./resource.js";
import { knowsOtherVersion, serveHit } from "./serve.js";
import type { Settings } from "./settings.js";
import { lockFor, needsLock, take, waitFor } from "./stampede.js";
import { report } from "./status.js";

/** The first response may bring a Vary, and then there is a second lock for each variant. */
const MAX_LOCKS = 2;

function selectorOf(request: Request, { key }: Resource): Selector {
  const headers = request.headersIn.copy();
  return {
    key,
    route: routeOf(request),
    // The proxy adds the client's address to that field later.
    valueOf: (field) =>
      field === "x-forwarded-for" ? `${headers.get(field)}, ${request.clientAddress}` : headers.get(field),
  };
}

class Consultation {
  private readonly selector: Selector;
  private search: Search = { stored: undefined, id: "" };

  constructor(
    private readonly request: Request,
    private readonly resource: Resource,
    private readonly asked: CacheControl,
  ) {
    this.selector = selectorOf(request, resource);
  }

  /** For a request that is not to be answered from the store. */
  fetch(lock?: LockFile): Verdict {
    const { request, resource, selector, search } = this;
    if (request.exchange.steps) request.explain(undefined, `cache miss: ${search.stored ? "stale" : "nothing to use"}`);
    else new Miss(request, resource, selector, search, lock).begin();
    return DECLINED;
  }

  run(): MaybePromise<Verdict> {
    const { request, asked } = this;
    if (this.servesFresh()) return OK;
    if (asked.has("only-if-cached")) return 504;
    return this.mayShareFetch && needsLock(request, this.search) ? this.contend() : this.fetch();
  }

  /** Not if the client has demands of its own, or the response will need another request however new it is. */
  private get mayShareFetch(): boolean {
    const { request, asked } = this;
    const { stored } = this.search;
    if (request.exchange.steps) return false;
    if (!stored) return true;
    const isDemanding = asked.seconds("max-age") !== undefined || asked.seconds("min-fresh") !== undefined;
    const isNeverFresh = stored.head.mustRevalidate && stored.head.lifetimeSeconds === 0;
    return !isDemanding && !isNeverFresh && !knowsOtherVersion(request, stored);
  }

  private async contend(): Promise<Verdict> {
    const { request, resource } = this;
    for (let count = 0; count < MAX_LOCKS; count++) {
      const { id, stored } = this.search;
      const lock = lockFor(request, resource, id);
      const isTaken = await take(request, lock);
      if (!isTaken && stored && !stored.head.mustRevalidate && this.serves(stored)) return OK;
      if (!isTaken) await waitFor(request, lock);
      // Even with the lock: its last holder may have finished since the search.
      if (this.servesFresh()) return lock.release().then(() => OK);
      if (isTaken) return this.fetch(lock);
      if (this.search.id === id || !this.mayShareFetch) break;
    }
    return this.fetch();
  }

  private servesFresh(): boolean {
    const { request, resource, selector, asked } = this;
    const { stored, id } = find(request, resource.providers, selector);
    const isOfUse = stored !== undefined && filtersAfter(request, stored.head.isUnfinished) !== undefined;
    this.search = { stored: isOfUse ? stored : undefined, id };
    return (
      isOfUse && !knowsOtherVersion(request, stored) && satisfies(request, stored.head, asked) && this.serves(stored)
    );
  }

  private serves(stored: Stored): true {
    serveHit(this.request, stored, filtersAfter(this.request, stored.head.isUnfinished) ?? []);
    return true;
  }
}

/** A rewritten request comes here again, and a file that a page includes is quicker to read than its copy. */
const isLeftAlone = ({ main, file, handler, pathText }: Request): boolean =>
  handler === "redirect-handler" ||
  (main !== undefined && (pathText.equals("") || (file !== undefined && handler === undefined)));

export function consult(request: Request, settings: Settings): MaybePromise<Verdict> {
  for (let page = request.main; page; page = page.main) if (Miss.of(page)) notePart(page, request);
  if ((settings.enabled.length === 0 && settings.sectionTypes.length === 0) || isLeftAlone(request)) return DECLINED;
  const types = typesFor(request);
  if (types.length === 0) return DECLINED;
  // An error's page is not the URL's content.
  if (request.status !== 200) return void report(request, "miss", `Response status ${request.status}`);
  const { method } = firstOf(request);
  if (isUnsafe(method)) return void invalidateLater(request, types);
  if (method !== "GET" && method !== "HEAD") return DECLINED;
  if (settings.isQuick && hasOwnCredentials(request)) return DECLINED;
  const asked = controlIn((key) => request.headersIn.get(key));
  const heeded = settings.ignoresRequestControl ? undefined : asked;
  const resource = heeded?.has("no-store") ? undefined : resourceOf(request, types);
  if (!resource) return DECLINED;
  const consultation = new Consultation(request, resource, asked);
  return heeded?.has("no-cache") || Miss.isRetry(request) ? consultation.fetch() : consultation.run();
}
