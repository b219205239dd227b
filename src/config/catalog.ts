import { isAscii, lowerCase } from "../http/bytes.js";
import { KNOWN_METHODS } from "../http/methods.js";
import { adviceForModule, GENERAL_ADVICE, ownerOfDirective } from "./absent-modules.js";
import type { Directive, Extension, ExtensionPoint, ModuleConfig } from "./declarations.js";
import { ConfigError } from "./errors.js";
import { didYouMean } from "./suggest.js";
import { isUserModule } from "./user-modules.js";

export interface Entry {
  readonly name: string;
  readonly module: ModuleConfig;
  readonly directive: Directive<object>;
}

/** Turns "rewrite_module" and "mod_rewrite.c" into "rewrite". */
export function moduleName(identifier: string): string {
  const name = identifier.replace(/^mod_(.*)\.c$|^(.*)_module$|^(.*)\.c$/, "$1$2$3");
  if (/^(event|worker|prefork)\.c$/.test(identifier)) return `mpm_${name}`;
  return name === "http_core" ? "http" : name;
}

/** The modules that exist, which of them are loaded, and what those declare. */
export class Catalog {
  /** The methods that count as known. RegisterHttpMethod adds to them. */
  readonly methods = new Set(KNOWN_METHODS);
  private readonly available: ModuleConfig[] = [];
  readonly defined: Extension[] = [];
  private readonly gathered = new Map<object, ReadonlyMap<string, unknown>>();
  private readonly entries = new Map<string, Entry[]>();

  /** `loadedNames` is undefined while no LoadModule has been read: then every module is loaded. */
  constructor(
    modules: readonly ModuleConfig[],
    public loadedNames?: Set<string>,
  ) {
    for (const module of modules) this.add(module);
  }

  get loaded(): ModuleConfig[] {
    return this.available.filter((module) => this.isLoaded(module));
  }

  add(module: ModuleConfig): void {
    this.available.push(module);
    this.gathered.clear();
    for (const [name, directive] of Object.entries(module.directives ?? {})) {
      this.entries.set(lowerCase(name), [...(this.entries.get(lowerCase(name)) ?? []), { name, module, directive }]);
    }
  }

  load(name: string): void {
    const names = this.available.flatMap(namesOf);
    if (!names.includes(name)) {
      const hint = didYouMean(name, names).replace("?", "_module?");
      const advice = adviceForModule(name);
      const remedy = advice === undefined && hint ? hint : `; ${advice ?? GENERAL_ADVICE}`;
      throw new ConfigError(`Pinion has no module ${name}_module${remedy}`);
    }
    this.loadedNames ??= new Set();
    this.loadedNames.add(name);
    this.gathered.clear();
  }

  /** Whether IfModule finds it. */
  has(name: string): boolean {
    if (this.loadedNames?.has(name)) return true;
    // Of the names that an MPM goes by, only one may hold, or each MPM's settings would be applied in turn.
    if (name.startsWith("mpm_"))
      return name === "mpm_event" && ![...(this.loadedNames ?? [])].some((other) => other.startsWith("mpm_"));
    return this.available.some(
      (module) => namesOf(module).includes(name) && (module.alwaysLoaded || !this.loadedNames),
    );
  }

  find(name: string): Entry | undefined {
    return this.entries.get(lowerCase(name))?.find((entry) => this.isLoaded(entry.module));
  }

  /** Says why `find` found nothing. */
  describeUnknown(name: string): string {
    const shown = name.startsWith("<") ? `section ${name}>` : `directive "${name}"`;
    const owner = this.entries.get(lowerCase(name))?.[0]?.module;
    if (owner) return `the ${shown} needs its module; add: ${loadLine(owner)}`;
    if (!isAscii(name)) return `unknown ${shown}: it holds a character that is not ASCII, such as a no-break space`;
    const known = [...this.entries.values()].flat().map((entry) => entry.name);
    const absent = ownerOfDirective(name);
    if (absent && !this.available.some((module) => namesOf(module).includes(absent.name))) {
      return `the ${shown} belongs to mod_${absent.name}, which Pinion lacks; ${absent.advice}`;
    }
    return `unknown ${shown}${didYouMean(name, known) || "; `pinion -L` lists those that Pinion supports"}`;
  }

  /** What the loaded modules provide at an extension point, by name in lower case. */
  extensions<Value>(point: ExtensionPoint<Value>): ReadonlyMap<string, Value> {
    const known = this.gathered.get(point) ?? this.gather(point);
    this.gathered.set(point, known);
    return known as ReadonlyMap<string, Value>;
  }

  private gather<Value>(point: ExtensionPoint<Value>): Map<string, Value> {
    const found = new Map<string, Value>();
    const take = (extensions: readonly Extension[], wrap: (value: Value) => Value): void => {
      for (const { name, value, point: description } of extensions) {
        if (description === point.description) found.set(lowerCase(name), wrap(value as Value));
      }
    };
    for (const module of this.loaded) {
      take(module.provides ?? [], (value) => (isUserModule(module) ? point.guard(value, module) : value));
    }
    take(this.defined, (value) => value);
    return found;
  }

  /** Adds an extension that a directive defines. Not for .htaccess files. */
  define(extension: Extension): void {
    this.defined.push(extension);
    this.gathered.clear();
  }

  /** The extension of that name, or a ConfigError that says how to get it. */
  extension<Value>(point: ExtensionPoint<Value>, name: string): Value {
    const provided = this.extensions(point);
    const value = provided.get(lowerCase(name));
    if (value !== undefined) return value;
    const owner = this.available.find((module) =>
      module.provides?.some((item) => item.point === point.description && lowerCase(item.name) === lowerCase(name)),
    );
    if (owner) throw new ConfigError(`the ${point.description} "${name}" needs its module; add: ${loadLine(owner)}`);
    throw new ConfigError(`unknown ${point.description} "${name}"${didYouMean(name, provided.keys())}`);
  }

  private isLoaded(module: ModuleConfig): boolean {
    const { loadedNames } = this;
    return module.alwaysLoaded || !loadedNames || namesOf(module).some((name) => loadedNames.has(name));
  }
}

const namesOf = (module: ModuleConfig): string[] => [module.name, ...(module.aliases ?? [])];

const loadLine = ({ name }: ModuleConfig): string => `LoadModule ${name}_module modules/mod_${name}.so`;
