import { isAscii, lowerCase } from "../http/bytes.js";
import { KNOWN_METHODS } from "../http/methods.js";
import { ownerOfDirective } from "./absent-modules.js";
import type { Directive, Extension, ExtensionPoint, ModuleConfig } from "./declarations.js";
import { ConfigError } from "./errors.js";
import { describeRetiredDirective, loadLine } from "./retired.js";
import { didYouMean } from "./suggest.js";
import { isUserModule } from "./user-modules.js";

export interface Entry {
  readonly name: string;
  readonly module: ModuleConfig;
  readonly directive: Directive<object>;
}

const MPMS = ["mpm_event", "mpm_worker", "mpm_prefork"];

/** The modules whose source file is not named after their identifier. */
const BY_SOURCE = new Map([
  ["event.c", "mpm_event"],
  ["worker.c", "mpm_worker"],
  ["prefork.c", "mpm_prefork"],
  ["core.c", "core"],
  ["http_core.c", "http"],
  ["util_ldap.c", "ldap"],
  ["mpm_itk.c", "mpm_itk"],
  ["mod_shib", "shib"],
]);

/** IfModule knows a module by its identifier or by its source file, and by nothing else. */
export const namesModule = (word: string): boolean => /_module$|^mod_(?!mpm_).+\.c$/.test(word) || BY_SOURCE.has(word);

/** Turns "rewrite_module" and "mod_rewrite.c" into "rewrite". */
export const moduleName = (identifier: string): string =>
  BY_SOURCE.get(identifier) ?? identifier.replace(/^mod_(.*)\.c$|^(.*)_module$/, "$1$2");

const indexes = new WeakMap<ModuleConfig, ReadonlyMap<string, Entry>>();

/** By name in lower case. A start asks few of the modules, and to index them all was a twentieth of it. */
function entriesOf(module: ModuleConfig): ReadonlyMap<string, Entry> {
  let index = indexes.get(module);
  if (index === undefined) {
    const declared = Object.entries(module.directives ?? {});
    index = new Map(declared.map(([name, directive]) => [name.toLowerCase(), { name, module, directive }]));
    indexes.set(module, index);
  }
  return index;
}

/** The modules that exist, which of them are loaded, and what those declare. */
export class Catalog {
  /** The methods that count as known. RegisterHttpMethod adds to them. */
  readonly methods = new Set(KNOWN_METHODS);
  private readonly available: ModuleConfig[] = [];
  readonly defined: Extension[] = [];
  private readonly gathered = new Map<object, ReadonlyMap<string, unknown>>();
  /** What `find` has found, by the name in lower case. */
  private readonly entries = new Map<string, Entry>();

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
  }

  /** Whether Pinion has a module of that name, loaded or not. */
  knows(name: string): boolean {
    return this.available.some((module) => isCalled(module, name));
  }

  /** IfModule then finds it even if Pinion lacks it, so that what it guards is refused and not skipped. */
  load(name: string): void {
    this.loadedNames ??= new Set();
    this.loadedNames.add(name);
    this.entries.clear();
    this.gathered.clear();
  }

  /** Whether IfModule finds it. */
  has(name: string): boolean {
    if (this.loadedNames?.has(name)) return true;
    // Of the names that an MPM goes by, only one may hold, or each MPM's settings would be applied in turn.
    if (MPMS.includes(name)) return name === "mpm_event" && !MPMS.some((other) => this.loadedNames?.has(other));
    return this.available.some((module) => isCalled(module, name) && this.isImplied(module));
  }

  find(name: string): Entry | undefined {
    const key = lowerCase(name);
    let entry = this.entries.get(key);
    if (entry !== undefined) return entry;
    const owner = this.available.find((module) => this.isLoaded(module) && entriesOf(module).has(key));
    entry = owner && entriesOf(owner).get(key);
    if (entry) this.entries.set(key, entry);
    return entry;
  }

  /** Says why `find` found nothing. */
  describeUnknown(name: string, text = ""): string {
    const shown = name.startsWith("<") ? `section ${name}>` : `directive "${name}"`;
    const owner = this.available.find((module) => entriesOf(module).has(lowerCase(name)));
    if (owner) return `the ${shown} needs its module; add: ${loadLine(owner.name)}`;
    if (!isAscii(name)) return `unknown ${shown}: it holds a character that is not ASCII, such as a no-break space`;
    const retired = describeRetiredDirective(name, text);
    if (retired) return retired;
    const known = this.available.flatMap(({ directives = {} }) => Object.keys(directives));
    const absent = ownerOfDirective(name);
    if (absent && !this.knows(absent.name)) {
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
    if (owner)
      throw new ConfigError(`the ${point.description} "${name}" needs its module; add: ${loadLine(owner.name)}`);
    throw new ConfigError(`unknown ${point.description} "${name}"${didYouMean(name, provided.keys())}`);
  }

  private isLoaded(module: ModuleConfig): boolean {
    const isNamed = (name: string): boolean => this.loadedNames?.has(name) === true;
    return this.isImplied(module) || isNamed(module.name) || module.aliases?.some(isNamed) === true;
  }

  /** Whether it is loaded without being named. */
  private isImplied({ alwaysLoaded, needsLoadModule }: ModuleConfig): boolean {
    return alwaysLoaded || (!this.loadedNames && !needsLoadModule);
  }
}

const isCalled = ({ name, aliases }: ModuleConfig, wanted: string): boolean =>
  name === wanted || aliases?.includes(wanted) === true;
