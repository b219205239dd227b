import { Changes } from "./changes.js";
import type { Combiners, ModuleConfig } from "./declarations.js";
import type { Node } from "./syntax.js";

function combine<Settings extends object>(
  first: Partial<Settings>,
  second: Partial<Settings>,
  combiners: Combiners<Settings> | undefined,
): Partial<Settings> {
  const result = { ...first, ...second };
  for (const key in combiners) {
    const join = combiners[key];
    const [earlier, later] = [first[key], second[key]];
    if (join && earlier !== undefined && later !== undefined) result[key] = join(earlier, later);
  }
  return result;
}

/** The settings that one section, or one .htaccess file, changes. */
export class Section {
  private readonly changes = new Map<object, Changes>();

  /** `node` is where it was written; the main server's has none. */
  constructor(readonly node?: Node) {}

  get<Settings extends object>(module: ModuleConfig<Settings>): Partial<Settings> | undefined {
    return this.changes.get(module)?.settings as Partial<Settings> | undefined;
  }

  add<Settings extends object>(module: ModuleConfig<Settings>, change: Partial<Settings>): void {
    const changes = this.changes.get(module) ?? new Changes();
    changes.add(module, change);
    this.changes.set(module, changes);
  }
}

/** Independent conditions can combine in exponentially many ways, so only this many merges are remembered. */
const MAX_REMEMBERED = 50_000;
let remembered = 0;

/** Sections merged in order. A module's settings are merged when first asked for, and kept. */
export class Scope {
  private readonly merged = new Map<object, object>();
  private inner: WeakMap<Section, Scope> | undefined = undefined;
  private era = 0;

  constructor(
    readonly section: Section,
    readonly outer?: Scope,
  ) {}

  with(section: Section): Scope {
    const era = Math.floor(remembered / MAX_REMEMBERED);
    if (!this.inner || this.era !== era) this.inner = new WeakMap();
    this.era = era;
    let scope = this.inner.get(section);
    if (!scope) {
      scope = new Scope(section, this);
      this.inner.set(section, scope);
      remembered++;
    }
    return scope;
  }

  settings<Settings extends object>(module: ModuleConfig<Settings>): Settings {
    let settings = this.merged.get(module);
    if (!settings) {
      const inherited = this.outer?.settings(module) ?? module.defaults;
      const change = this.section.get(module);
      settings = change ? combine(inherited, change, module.merge) : inherited;
      this.merged.set(module, settings);
    }
    return settings as Settings;
  }
}
