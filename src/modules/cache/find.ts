/** Looks in the stores through `request.files`, so the plan ends when any child changes what it has found there. */
import { type Body, directorySettings, type Request } from "../../api/index.js";
import { type FileStore, nameOf } from "../../api/response-store/file-store.js";
import type { CacheProvider } from "../../api/response-store/provider.js";
import { decodeRecord, type Head, type Selector, type StoredRecord, variantName } from "./records.js";

export interface Stored {
  readonly provider: CacheProvider;
  /** Of its record. */
  readonly name: string;
  readonly head: Head;
  readonly body: Body;
}

export interface Search {
  readonly stored: Stored | undefined;
  /** The same for the requests that would get one response, as far as that is known yet. */
  readonly id: string;
}

function recordAt({ files }: Request, store: FileStore, name: string): StoredRecord | undefined {
  const bytes = files.read(store.pathOf(name));
  return typeof bytes === "string" ? undefined : decodeRecord(bytes);
}

function bodyIn(request: Request, store: FileStore, head: Head, content: Uint8Array): Body | undefined {
  if (head.contentName === undefined) return { kind: "bytes", bytes: content };
  const file = request.files.open(store.pathOf(head.contentName));
  if (typeof file === "string" || file.info.size !== head.size) return undefined;
  const { sendfile, mmap } = request.settings(directorySettings);
  return { kind: "file", file, delivery: sendfile ? "sendfile" : mmap ? "mmap" : "read" };
}

export function find(request: Request, providers: readonly CacheProvider[], selector: Selector): Search {
  const ownName = nameOf(selector.key);
  let id = ownName + selector.route;
  for (const provider of providers) {
    const { store } = provider;
    let name = ownName;
    let record = recordAt(request, store, name);
    if (record && "variants" in record) {
      name = id = variantName(selector, record.variants);
      record = recordAt(request, store, name);
    }
    if (!record || "variants" in record || record.head.route !== selector.route) continue;
    const { head, content } = record;
    if (head.keptUntilMs !== undefined && !request.inputs.isBefore(head.keptUntilMs)) continue;
    const body = bodyIn(request, store, head, content);
    if (body) return { stored: { provider, name, head, body }, id };
  }
  return { stored: undefined, id };
}
