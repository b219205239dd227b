/** How a module declares its settings and directives. */
import type { Arguments } from "./arguments.js";
import type { Configuration } from "./configuration.js";
import type { Problems } from "./errors.js";
import type { Policy, ServerPolicy } from "./policy.js";
import type { Reader } from "./reader.js";
import type { Node } from "./syntax.js";
import type { Words } from "./words.js";

/** "global": outside every section. "server": there or in a virtual host. "directory": in Directory and its kin. */
export type Context = "global" | "server" | "directory" | "anywhere";

export const OVERRIDES = ["AuthConfig", "FileInfo", "Indexes", "Limit", "Options"] as const;
export type Override = (typeof OVERRIDES)[number];

export interface Directive<Settings> {
  readonly summary: string;
  /** The arguments, as the manual and error messages show them. */
  readonly syntax: string;
  /** As the manual shows it; the value in force is in the module's `defaults`. */
  readonly default?: string;
  readonly context: Context;
  /** The AllowOverride classes, any of which admits it to .htaccess. If it is empty, only AllowOverrideList does. */
  readonly override?: Override | readonly Override[];
  /** Returns the settings that it changes. `section` is what the same section has set so far. */
  read?(args: Arguments, section: Readonly<Partial<Settings>>): Partial<Settings> | void;
  /** @internal In place of `read`, for a directive that acts while the text is read. Returns the text that it stands for. */
  expand?(args: Words, reader: Reader): readonly Node[] | void;
}

export type Combiners<Settings> = {
  readonly [Key in keyof Settings]?: (first: Settings[Key], second: Settings[Key]) => Settings[Key];
};

/** A named kind of thing that modules supply to one another, such as the tests that Require can name. */
export class ExtensionPoint<Value> {
  /** The description is its identity. `guard` wraps what a user's module provides. */
  constructor(
    readonly description: string,
    /** @internal */
    readonly guard: (value: Value, module: ModuleConfig) => Value = (value) => value,
  ) {}

  provide(name: string, value: Value): Extension<Value> {
    return { point: this.description, name, value };
  }
}

export interface Extension<Value = unknown> {
  readonly point: string;
  readonly name: string;
  readonly value: Value;
}

export interface ModuleConfig<Settings extends object = object> {
  /** httpd's name for it, without "mod_". */
  readonly name: string;
  readonly summary: string;
  /**
   * A promise that it learns of the request, the clock and files only through `Request`, and keeps nothing from one
   * request to the next. Without it, no request that a user's module takes part in is cached.
   */
  readonly cacheable?: boolean;
  /** @internal Present whatever LoadModule says, like those compiled into Debian's httpd. */
  readonly alwaysLoaded?: boolean;
  /** @internal Absent even from a configuration that has no LoadModule line, as it would change that one's answers. */
  readonly needsLoadModule?: boolean;
  /**
   * A promise that it does nothing unless a configuration has one of its directives, or names something that it
   * provides. Its code is then loaded only for those. One that only has hooks which idle by default need not say so.
   * With "handlers", any directive that can give a request a handler or an upstream counts as well.
   * @internal
   */
  readonly isOnDemand?: boolean | "handlers";
  /** @internal Other names that LoadModule accepts for it. */
  readonly aliases?: readonly string[];
  readonly defaults: Settings;
  /** How an inner section's setting joins the outer one's. Unlisted, it replaces it. */
  readonly merge?: Combiners<NoInfer<Settings>>;
  /** How a setting joins an earlier one of the same section. Unlisted, as in `merge`. */
  readonly repeat?: Combiners<NoInfer<Settings>>;
  /** By name; a section's starts with "<". */
  readonly directives?: Readonly<Record<string, Directive<NoInfer<Settings>>>>;
  readonly provides?: readonly Extension[];
  /** @internal Runs once after the configuration is read. Returns more global settings. */
  finish?(settings: Settings, context: FinishContext): Partial<NoInfer<Settings>> | void;
  /** @internal Passes global settings on to the supervisor and the listener, which run no module's code. */
  setPolicy?(policy: Policy, settings: Settings, problems: Problems, configuration: Configuration): void;
  /** @internal The same for the main server and each virtual host. */
  setServerPolicy?(policy: ServerPolicy, settings: Settings, problems: Problems): void;
}

/** @internal */
export interface FinishContext {
  readonly problems: Problems;
  /** Resolves a path against ServerRoot. */
  resolve(path: string): string;
  readFile(path: string): Uint8Array;
}

const ASSOCIATIVE = new WeakSet<object>();

/** @internal Marks a combiner whose result does not depend on how its uses are grouped, so a long list is cheap. */
export function associative<Join extends (first: never, second: never) => unknown>(join: Join): Join {
  ASSOCIATIVE.add(join);
  return join;
}

/** @internal */
export const isAssociative = (join: object): boolean => ASSOCIATIVE.has(join);

export const append = associative(<Item>(first: readonly Item[], second: readonly Item[]): readonly Item[] => [
  ...first,
  ...second,
]);

export const prepend = associative(<Item>(first: readonly Item[], second: readonly Item[]): readonly Item[] =>
  append(second, first),
);

export const replace = <Value>(_first: Value, second: Value): Value => second;

export const overlay = associative(
  <Key, Value>(first: ReadonlyMap<Key, Value>, second: ReadonlyMap<Key, Value>): ReadonlyMap<Key, Value> =>
    new Map([...first, ...second]),
);

/** @internal Declares a directive that httpd needs and Pinion has no use for. The manual gives the reason. */
export const withoutEffect = (reason: string, syntax: string, context: Context = "global"): Directive<never> => ({
  summary: `Has no effect: ${reason}`,
  syntax,
  context,
  read: (args) => void args.rest(),
});
