import { ownCopy } from "../http/bytes.js";
import type { PlanBody } from "../plan/plan.js";
import type { Addon } from "../system/addon.js";
import { HeldFile } from "./held-file.js";

export { HeldFile };

export type Content = Uint8Array | HeldFile;

export function contentOf(body: PlanBody, addon: Addon | undefined): Content | undefined {
  if (body.kind === "stream") return undefined;
  return body.kind === "bytes" ? body.bytes : new HeldFile(body.fd, body.size, body.delivery, addon);
}

/** The content of cached plans, with one copy of each file however many plans lead to it. */
export class FileCache {
  bytes = 0;
  descriptors = 0;
  private readonly items = new Map<string | symbol, { readonly content: Content; plans: number }>();

  has(key: string | symbol): boolean {
    return this.items.has(key);
  }

  planCount(key: string | symbol): number {
    return this.items.get(key)?.plans ?? 0;
  }

  /** Returns the copy to use. */
  add(key: string | symbol, content: Content): Content {
    let item = this.items.get(key);
    if (!item) {
      item = { content: content instanceof HeldFile ? content.hold() : ownCopy(content), plans: 0 };
      this.items.set(key, item);
      this.count(content, 1);
    }
    item.plans++;
    return item.content;
  }

  remove(key: string | symbol): void {
    const item = this.items.get(key);
    if (!item || --item.plans > 0) return;
    this.items.delete(key);
    this.count(item.content, -1);
    if (item.content instanceof HeldFile) item.content.release();
  }

  private count(content: Content, sign: number): void {
    if (content instanceof HeldFile) this.descriptors += sign;
    else this.bytes += sign * content.length;
  }
}
