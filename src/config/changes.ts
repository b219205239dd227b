/** Gathers what a section's lines set for one module, without copying a list for each line that adds to it. */
import { type Combiners, isAssociative, type ModuleConfig } from "./declarations.js";

type Join = (first: unknown, second: unknown) => unknown;

/** Joining by halves copies an item once for each halving, where joining in turn would for each later part. */
function joinByHalves(parts: readonly unknown[], join: Join, from = 0, to = parts.length): unknown {
  if (to - from === 1) return parts[from];
  const middle = (from + to) >>> 1;
  return join(joinByHalves(parts, join, from, middle), joinByHalves(parts, join, middle, to));
}

export class Changes {
  /** A setting whose parts are not joined yet is a getter here. */
  readonly settings: Record<string, unknown> = {};
  private parts: Map<string, unknown[]> | undefined;

  add({ merge, repeat }: ModuleConfig, change: object): void {
    for (const key of Object.keys(change)) {
      const later: unknown = Reflect.get(change, key);
      const combiners: Combiners<Record<string, unknown>> | undefined = repeat && key in repeat ? repeat : merge;
      this.set(key, later, later === undefined ? undefined : combiners?.[key]);
    }
  }

  private set(key: string, later: unknown, join: Join | undefined): void {
    const parts = this.parts?.get(key);
    if (parts && join) return void parts.push(later);
    if (this.parts?.delete(key)) delete this.settings[key];
    const earlier = this.settings[key];
    if (!join || earlier === undefined) this.settings[key] = later;
    else if (isAssociative(join)) this.joinWhenRead(key, [earlier, later], join);
    else this.settings[key] = join(earlier, later);
  }

  private joinWhenRead(key: string, parts: unknown[], join: Join): void {
    this.parts = (this.parts ?? new Map()).set(key, parts);
    const get = (): unknown => {
      parts.splice(0, parts.length, joinByHalves(parts, join));
      return parts[0];
    };
    Object.defineProperty(this.settings, key, { get, enumerable: true, configurable: true });
  }
}
