/** Writes a response to a store. Whatever goes wrong there, the client still gets it. */
import { type Body, chunksOf, FLUSH, type Request, type Segment } from "../../api/index.js";
import { type Draft, type FileStore, nameOf, newName, StoreFull } from "../../api/response-store/file-store.js";
import type { CacheProvider } from "../../api/response-store/provider.js";
import { joinBytes } from "../../http/bytes.js";
import {
  contentNameIn,
  encodeRecord,
  type Head,
  MAX_INLINE_BYTES,
  readRecord,
  removeRecord,
  type Selector,
  variantName,
} from "./records.js";

export type NewHead = Omit<Head, "size" | "contentName">;

export interface Destination {
  readonly provider: CacheProvider;
  readonly selector: Selector;
  readonly vary: readonly string[];
  /** Whether the URL has changed since the response was asked for. */
  isInvalidated(): boolean;
}

/** False, with a line in the log, if it fails. */
export async function attempt(request: Request, { directory }: FileStore, change: Promise<unknown>): Promise<boolean> {
  request.inputs.forbidCaching("it changes the cache");
  try {
    await change;
    return true;
  } catch (error) {
    const level = error instanceof StoreFull ? "info" : "error";
    request.log(level, "cache", `the cache in ${directory} could not be changed: ${(error as Error).message}`);
    return false;
  }
}

/** The name for the response's record. It is the URL's own unless another response may need a place beside it. */
async function placeFor({ provider: { store }, selector, vary }: Destination): Promise<string> {
  const name = nameOf(selector.key);
  const own = await readRecord(store, name);
  if (vary.length === 0 && (!own || ("head" in own && own.head.route === selector.route))) return name;
  // A response that varies by less can stand among those that vary by more, and must not end them.
  if (own && "variants" in own && vary.every((field) => own.variants.vary.includes(field)))
    return variantName(selector, own.variants);
  const variants = { vary, id: newName() };
  // The response for another route moves aside. The content of one that is superseded is left to a sweep.
  if (own && "head" in own && vary.length === 0)
    await store.write(variantName({ ...selector, route: own.head.route }, variants), encodeRecord(own));
  await store.write(name, encodeRecord({ variants }));
  return variantName(selector, variants);
}

export async function writeRecord(destination: Destination, head: Head, content: Uint8Array): Promise<void> {
  const { store } = destination.provider;
  if (destination.isInvalidated()) return;
  const name = await placeFor(destination);
  const replaced = contentNameIn(await readRecord(store, name));
  await store.write(name, encodeRecord({ head, content }));
  // An invalidation that came during the writing may have found nothing to remove.
  if (destination.isInvalidated()) await removeRecord(store, nameOf(destination.selector.key));
  if (replaced !== undefined && replaced !== head.contentName) await store.remove(replaced);
}

export function maxContentBytes(
  { maxBytes, countsFields, store }: CacheProvider,
  { lines }: Pick<Head, "lines">,
): number {
  const fieldBytes = countsFields ? lines.reduce((sum, [name, value]) => sum + name.length + value.length + 4, 0) : 0;
  return Math.min(maxBytes - fieldBytes, store.limitBytes / 2);
}

/** One response's content on its way into the store. Nothing can be found there until `finish`. */
export class Saving {
  private readonly maxBytes: number;
  private pieces: Uint8Array[] = [];
  private draft: Draft | undefined;
  private size = 0;
  private isOver = false;

  /** `mayFinish` is asked at the end. `onEnd` is called once, with whether the response was stored. */
  constructor(
    private readonly request: Request,
    private readonly destination: Destination,
    private readonly head: NewHead,
    private readonly events: { mayFinish(): boolean; onEnd(isStored: boolean): Promise<void> },
  ) {
    this.maxBytes = maxContentBytes(destination.provider, head);
  }

  /** Content that is at hand is stored before it is sent, and stays as it is, for ranges and sendfile. */
  async take(body: Body): Promise<Body> {
    if (body.kind === "stream") return { kind: "stream", segments: this.copy(body, body.size), size: body.size };
    for await (const _ of this.copy(body, undefined)) if (this.isOver) break;
    return body;
  }

  /** A source that is cut short throws, and a client that leaves returns, so neither comes to `finish`. */
  private async *copy(body: Body, size: number | undefined): AsyncGenerator<Segment> {
    try {
      for await (const chunk of chunksOf(body)) {
        if (chunk !== FLUSH) await this.add(chunk);
        // Once the client has the last byte it may ask again, and should then find the response stored.
        if (this.size === size) await this.finish();
        yield chunk;
      }
      if (this.size === (size ?? this.size)) await this.finish();
    } finally {
      await this.end(false);
    }
  }

  private async add(chunk: Uint8Array): Promise<void> {
    this.size += chunk.length;
    if (this.isOver || this.size > this.maxBytes) return this.end(false);
    this.pieces.push(chunk);
    if (this.size <= MAX_INLINE_BYTES) return;
    const { store } = this.destination.provider;
    this.draft ??= store.draft();
    const bytes = this.pieces.length === 1 ? chunk : joinBytes(this.pieces);
    this.pieces = [];
    if (!(await attempt(this.request, store, this.draft.append(bytes)))) await this.end(false);
  }

  private async finish(): Promise<void> {
    const { store, minBytes } = this.destination.provider;
    const isWanted =
      !this.isOver && this.size >= minBytes && this.events.mayFinish() && !this.destination.isInvalidated();
    await this.end(isWanted && (await attempt(this.request, store, this.commit())));
  }

  private async commit(): Promise<void> {
    const { draft, size } = this;
    const contentName = draft && newName();
    if (contentName !== undefined) await draft?.commit(contentName);
    await writeRecord(this.destination, { ...this.head, size, contentName }, joinBytes(this.pieces));
  }

  private async end(isStored: boolean): Promise<void> {
    if (this.isOver) return;
    this.isOver = true;
    this.pieces = [];
    await this.draft?.discard();
    await this.events.onEnd(isStored);
  }
}
