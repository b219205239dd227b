/** How the rules of sections join, by RewriteOptions. */
import type { Condition } from "./conditions.js";
import type { Rule } from "./rule.js";
import type { RewriteMap } from "./run.js";

export const OPTIONS = [
  "Inherit",
  "InheritBefore",
  "InheritDown",
  "InheritDownBefore",
  "IgnoreInherit",
  "AllowNoSlash",
  "AllowAnyURI",
  "MergeBase",
  "IgnoreContextInfo",
  "LegacyPrefixDocRoot",
  "UnsafePrefixStat",
] as const;

export type RewriteOption = (typeof OPTIONS)[number];

export interface RuleSet {
  readonly rules: readonly Rule[];
  readonly maps: ReadonlyMap<string, RewriteMap>;
  readonly options?: readonly RewriteOption[];
  readonly base?: string;
  /** The path of the section, with a final slash. */
  readonly directory?: string;
}

export interface Settings {
  readonly isOn: boolean;
  readonly server: RuleSet;
  readonly local: RuleSet;
  /** Those that wait for their rule. */
  readonly conditions: readonly Condition[] | undefined;
}

export const NO_RULES: RuleSet = { rules: [], maps: new Map() };

export const hasOption = ({ options }: RuleSet, option: RewriteOption): boolean => options?.includes(option) === true;

/** Joins two directives of one section. */
export const extend = (earlier: RuleSet, later: RuleSet): RuleSet => ({
  ...earlier,
  ...later,
  rules: earlier.rules.concat(later.rules),
  maps: later.maps.size === 0 ? earlier.maps : new Map([...earlier.maps, ...later.maps]),
  options: later.options ? [...(earlier.options ?? []), ...later.options] : earlier.options,
});

/** A section with any directive of this module replaces the outer rules, unless an option says otherwise. */
export function inherit(outer: RuleSet, inner: RuleSet): RuleSet {
  const own = { ...inner, options: inner.options ?? outer.options };
  if (hasOption(own, "MergeBase")) own.base ??= outer.base;
  const isHandedDown = (option: RewriteOption): boolean => hasOption(outer, option) && !hasOption(own, "IgnoreInherit");
  if (hasOption(own, "Inherit") || isHandedDown("InheritDown"))
    return { ...own, rules: [...inner.rules, ...outer.rules], maps: new Map([...outer.maps, ...inner.maps]) };
  if (hasOption(own, "InheritBefore") || isHandedDown("InheritDownBefore"))
    return { ...own, rules: [...outer.rules, ...inner.rules], maps: new Map([...inner.maps, ...outer.maps]) };
  return own;
}
