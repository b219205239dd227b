/** A request that the cache has passed on, and what its response means for the store (RFC 9111 §3, §4.3). */
import {
  type Body,
  DECLINED,
  DONE,
  type Field,
  type OutputFilter,
  type Request,
  sizeOf,
  type Verdict,
} from "../../api/index.js";
import { isInvalidated } from "../../api/response-store/invalidations.js";
import type { LockFile } from "../../api/response-store/lock-file.js";
import { type CacheProvider, presentMs } from "../../api/response-store/provider.js";
import { formatHttpDate, parseHttpDate } from "../../http/date.js";
import { type Lines, linesOf, readerOf, refreshedLines, responseReader, storableLines, varyIn } from "./fields.js";
import type { Search, Stored } from "./find.js";
import { expiresMsOf, freshnessOf } from "./freshness.js";
import { isParticular } from "./particular.js";
import { actAtMark, filtersAfter, LAST_STAGE } from "./position.js";
import { removeRecord, type Selector } from "./records.js";
import { firstOf, type Resource } from "./resource.js";
import { askIfChanged, contradictionIn, isConfirmed } from "./revalidation.js";
import { attempt, type Destination, maxContentBytes, type NewHead, Saving, writeRecord } from "./save.js";
import { answerWith, knowsOtherVersion, serveOnError } from "./serve.js";
import { cache } from "./settings.js";
import { noteOutcome } from "./stampede.js";
import { report } from "./status.js";
import { objectionTo } from "./storability.js";

const UNWILLING = "cache miss: cache unwilling to store response";
const ATTEMPTING = "cache miss: attempting entity save";
const OLDER = "updated entity is older than cached entity";

const misses = new WeakMap<Request, Miss>();

export class Miss {
  private readonly stale: Stored | undefined;
  /** The request's headers and the response's, as they were before the handler. */
  private readonly headersIn: Request["headersIn"];
  private readonly ownFields: readonly [Field[], Field[]];
  private laterFilters: OutputFilter[] = [];
  private isRevalidating = false;
  private isSettled = false;
  private asksAgain = false;

  constructor(
    private readonly request: Request,
    private readonly resource: Resource,
    private readonly selector: Selector,
    private readonly search: Search,
    private readonly lock: LockFile | undefined,
  ) {
    this.stale = search.stored;
    this.headersIn = request.headersIn;
    this.ownFields = [[...request.headersOut.fields], [...request.errorHeadersOut.fields]];
  }

  static of(request: Request | undefined): Miss | undefined {
    return request && misses.get(request);
  }

  /** Whether the request follows one whose 304 was of no use. */
  static isRetry({ previous }: Request): boolean {
    return previous !== undefined && (Miss.of(previous)?.asksAgain === true || Miss.isRetry(previous));
  }

  begin(): void {
    const { request, stale } = this;
    misses.set(request, this);
    this.isRevalidating = stale !== undefined && !knowsOtherVersion(request, stale) && askIfChanged(request, stale);
    this.laterFilters = filtersAfter(request, stale?.head.isUnfinished ?? false) ?? [];
    request.filters.push({ stage: LAST_STAGE, apply: (_, body) => this.onResponse(body, false) });
    if (!request.settings(cache).isQuick)
      actAtMark(request, (body) => this.onResponse(body, true), stale?.head.isUnfinished ?? false);
  }

  /** `next` takes over by an internal redirect, perhaps to an ErrorDocument. */
  async onRedirect(next: Request): Promise<Verdict> {
    if (next.headersIn === this.request.headersIn) next.headersIn = this.headersIn;
    // No filter runs after DONE.
    if (next.status !== 200 && !this.stale?.head.isUnfinished) return (await this.onError(next)) ? DONE : DECLINED;
    await this.end(false);
    return DECLINED;
  }

  /** For a page of the server's own. True if `answering` has been given the stale response instead. */
  async onError(answering: Request): Promise<boolean> {
    answering.headersIn = this.headersIn;
    if (this.stale && this.isRevalidating && answering.status === 304) {
      answering.filters = this.laterFilters;
      await this.useOnceMore(answering, this.stale);
      return true;
    }
    const stale = this.standInFor(answering.status);
    if (stale) {
      answering.filters = this.laterFilters;
      this.replaceError(answering, stale);
    } else if (answering.status < 500) await this.removeStale();
    await this.end(stale !== undefined);
    return stale !== undefined;
  }

  private async onResponse(body: Body, isUnfinished: boolean): Promise<Body> {
    const { request, stale } = this;
    if (this.isSettled) return body;
    const isUnchanged = this.isRevalidating && isConfirmed(request);
    const replacement = isUnchanged ? stale : this.standInFor(request.status);
    // It takes the response's place only at the point where it was stored.
    if (replacement && replacement.head.isUnfinished !== isUnfinished) return body;
    this.isSettled = true;
    request.headersIn = this.headersIn;
    if (!replacement) return this.store(body, isUnfinished);
    if (isUnchanged) return this.refresh(replacement);
    this.replaceError(request, replacement);
    await this.end(true);
    return replacement.body;
  }

  private standInFor(status: number): Stored | undefined {
    const { request, stale } = this;
    const mayStandIn = status >= 500 && request.settings(cache).servesStaleOnError && !stale?.head.mustRevalidate;
    return mayStandIn ? stale : undefined;
  }

  private replaceError(answering: Request, stale: Stored): void {
    this.dropResponseFields(answering);
    serveOnError(answering, stale);
  }

  private dropResponseFields({ headersOut, errorHeadersOut }: Request): void {
    headersOut.fields = [...this.ownFields[0]];
    errorHeadersOut.fields = [...this.ownFields[1]];
  }

  private objection(status: number, field = responseReader(this.request)): string | undefined {
    const { request, resource, stale } = this;
    const objection = objectionTo(request, status, field, resource.hasQuery);
    if (objection !== undefined || !stale) return objection;
    return (parseHttpDate(field("date") ?? "") ?? stale.head.dateSecond) < stale.head.dateSecond ? OLDER : undefined;
  }

  private headFor(
    provider: CacheProvider,
    lines: Lines,
    own: Pick<NewHead, "status" | "reason" | "isUnfinished">,
  ): NewHead {
    const { request, selector } = this;
    const field = readerOf(lines);
    const freshness = freshnessOf(request, field);
    // RFC 9110 §6.6.1.
    const dated: Lines =
      field("date") === undefined ? [...lines, ["Date", formatHttpDate(freshness.dateSecond)]] : lines;
    return {
      ...own,
      ...freshness,
      route: selector.route,
      lines: storableLines(dated, request.settings(cache).ignoredFields),
      keptUntilMs: provider.keepsUntilMs?.(presentMs(request), expiresMsOf(freshness)),
    };
  }

  /** The first that takes this size or, if that is not known yet, the one that takes the most. */
  private providerFor(size: number | undefined, lines: Lines): CacheProvider | undefined {
    const { providers } = this.resource;
    const room = (provider: CacheProvider): number => maxContentBytes(provider, { lines });
    if (size === undefined) return providers.toSorted((one, other) => room(other) - room(one))[0];
    return providers.find((provider) => size >= provider.minBytes && size <= room(provider));
  }

  private destinationIn(provider: CacheProvider, vary: readonly string[]): Destination {
    const { request, selector } = this;
    return { provider, selector, vary, isInvalidated: () => isInvalidated(request, selector.key) };
  }

  private async store(body: Body, isUnfinished: boolean): Promise<Body> {
    const { request } = this;
    const status = request.main ? request.status : request.finalStatus;
    const objection = this.objection(status);
    if (objection !== undefined) return this.pass(body, objection, status);
    if (request.method === "HEAD") return this.pass(body, ATTEMPTING, status);
    const vary = varyIn(responseReader(request));
    const size = sizeOf(body);
    // Tried without the fields first, since a plan that has read them all is of no use to the next request.
    const isWanted = status !== 206 && !isParticular(request, vary) && this.providerFor(size, []) !== undefined;
    const lines = isWanted ? linesOf(request) : [];
    const provider = isWanted ? this.providerFor(size, lines) : undefined;
    if (!provider) return this.pass(body, UNWILLING, status);
    const head = this.headFor(provider, lines, { status, reason: request.reason, isUnfinished });
    report(request, "miss", ATTEMPTING);
    if (provider !== this.stale?.provider) await this.removeStale();
    const events = { mayFinish: () => !isParticular(request, vary), onEnd: (isStored: boolean) => this.end(isStored) };
    return new Saving(request, this.destinationIn(provider, vary), head, events).take(body);
  }

  private async pass(body: Body, reason: string, status: number): Promise<Body> {
    report(this.request, "miss", reason);
    if (status < 500 && status !== 304 && reason !== OLDER) await this.removeStale();
    await this.end(false);
    return body;
  }

  private async refresh(stale: Stored): Promise<Body> {
    const { request } = this;
    const { provider, head, body } = stale;
    const lines = refreshedLines(head.lines, request);
    const objection = contradictionIn(request, head) ?? this.objection(head.status, readerOf(lines));
    if (objection !== undefined)
      return request.isForProxy ? this.useOnceMore(request, stale) : this.askAgain(objection);
    const destination = this.destinationIn(provider, varyIn(readerOf(lines)));
    const { status, reason, isUnfinished } = head;
    const refreshed = { ...head, ...this.headFor(provider, lines, { status, reason, isUnfinished }) };
    const content = body.kind === "bytes" ? body.bytes : new Uint8Array(0);
    const isStored = await attempt(request, provider.store, writeRecord(destination, refreshed, content));
    answerWith(request, stale, lines);
    // As in httpd.
    if (request.finalStatus === 304) request.headersOut.unset("Last-Modified");
    report(request, "revalidate", `conditional cache hit: entity ${isStored ? "refreshed" : "refresh failed"}`);
    await this.end(isStored);
    return body;
  }

  /** The client cannot be given a 304 that it has not asked for. */
  private async askAgain(objection: string): Promise<Body> {
    const { request } = this;
    report(request, "miss", `conditional cache miss: 304 was uncacheable, entity removed: ${objection}`);
    await this.removeStale();
    this.asksAgain = true;
    this.dropResponseFields(request);
    request.status = 200;
    const first = firstOf(request);
    request.redirectInternally(first.path, first.main ? first.lazyQuery : request.exchange.clientQuery);
    return request.body;
  }

  /** For a 304 that refreshes nothing, where no internal redirect can ask again. */
  private async useOnceMore(answering: Request, stale: Stored): Promise<Body> {
    answerWith(answering, stale);
    report(answering, "revalidate", "conditional cache hit: entity refresh failed");
    await this.removeStale();
    await this.end(false);
    return stale.body;
  }

  private async removeStale(): Promise<void> {
    if (!this.stale) return;
    const { provider, name } = this.stale;
    await attempt(this.request, provider.store, removeRecord(provider.store, name));
  }

  private async end(isStored: boolean): Promise<void> {
    const { request, search } = this;
    if (request.settings(cache).locks && request.method === "GET") noteOutcome(search.id, isStored);
    await this.lock?.release();
  }
}
