/**
 * The store's files. A record is a line of JSON, and then the content if that is short. A URL's own record holds its
 * response or, if it has several, says what tells them apart. Removing that one record ends them all.
 */
import { type FileStore, nameOf } from "../../api/response-store/file-store.js";
import type { Lines } from "./fields.js";
import type { Freshness } from "./freshness.js";

/** With its head, such a record is small enough for the listener to keep in memory. */
export const MAX_INLINE_BYTES = 24 << 10;

export interface Head extends Freshness {
  readonly route: string;
  readonly status: number;
  readonly reason: string | undefined;
  readonly lines: Lines;
  /** Whether it was stored at the CACHE filter, so that the later filters have yet to run. */
  readonly isUnfinished: boolean;
  readonly keptUntilMs?: number;
  readonly size: number;
  /** The file of longer content, which a revalidation need not copy. */
  readonly contentName?: string;
}

export interface Variants {
  /** The request fields that choose among them, in lower case. */
  readonly vary: readonly string[];
  /** Part of their names, so that those from before an invalidation are never found again. */
  readonly id: string;
}

export type StoredRecord = { readonly head: Head; readonly content: Uint8Array } | { readonly variants: Variants };

/** What a request has that a response may depend on. */
export interface Selector {
  readonly key: string;
  readonly route: string;
  valueOf(field: string): string | undefined;
}

export const variantName = (selector: Selector, { vary, id }: Variants): string =>
  nameOf(
    id,
    selector.route,
    vary.map((field) => selector.valueOf(field)),
  );

export function encodeRecord(record: StoredRecord): Uint8Array {
  if ("variants" in record) return Buffer.from(`${JSON.stringify(record)}\n`);
  return Buffer.concat([Buffer.from(`${JSON.stringify({ head: record.head })}\n`), record.content]);
}

/** Undefined for a file that a crash of the machine has left short or empty. */
export function decodeRecord(bytes: Buffer | undefined): StoredRecord | undefined {
  const end = bytes?.indexOf("\n") ?? -1;
  if (!bytes || end < 0) return undefined;
  try {
    const { head, variants }: { head: Head; variants?: Variants } = JSON.parse(bytes.toString("utf8", 0, end));
    if (variants) return { variants };
    const content = bytes.subarray(end + 1);
    return content.length === (head.contentName === undefined ? head.size : 0) ? { head, content } : undefined;
  } catch {
    return undefined;
  }
}

export const readRecord = async (store: FileStore, name: string): Promise<StoredRecord | undefined> =>
  decodeRecord(await store.read(name));

export const contentNameIn = (record: StoredRecord | undefined): string | undefined =>
  record && "head" in record ? record.head.contentName : undefined;

export async function removeRecord(store: FileStore, name: string): Promise<void> {
  const contentName = contentNameIn(await readRecord(store, name));
  await store.remove(name);
  if (contentName !== undefined) await store.remove(contentName);
}
