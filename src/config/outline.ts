/** What is known of a built-in module without loading its code: enough to read a configuration and to explain a fault. */
import type { Directive, ModuleConfig } from "./declarations.js";
import { PHASES } from "./phase-order.js";

export type Naming = Pick<ModuleConfig, "name" | "aliases" | "alwaysLoaded" | "needsLoadModule">;

export interface Outline extends Naming {
  readonly directives: readonly string[];
  readonly provides: readonly { readonly point: string; readonly name: string }[];
  /** Whether one of its directives acts while the text is read. */
  readonly expands: boolean;
  /** As in a module, but never left out. */
  readonly isOnDemand: boolean | "handlers";
}

export const namingOf = ({ name, aliases, alwaysLoaded, needsLoadModule }: Naming): Naming => ({
  name,
  aliases,
  alwaysLoaded,
  needsLoadModule,
});

function onlyFollowsDirectives(module: ModuleConfig): boolean {
  const hooks = "idlesByDefault" in module && module.idlesByDefault === true ? [] : Object.keys(PHASES);
  return ![...hooks, "provides", "finish", "setPolicy", "setServerPolicy", "startThread"].some((key) => key in module);
}

export function outlineOf(module: ModuleConfig): Outline {
  const { directives = {}, provides = [] } = module;
  return {
    ...namingOf(module),
    directives: Object.keys(directives),
    provides: provides.map(({ point, name }) => ({ point, name })),
    expands: Object.values(directives).some((directive) => directive.expand),
    isOnDemand: module.isOnDemand ?? onlyFollowsDirectives(module),
  };
}

const NAME_ONLY: Directive<object> = { summary: "", syntax: "", context: "anywhere" };

/** Takes the module's place in a Catalog. No directive may be compiled with it, and nothing that it provides used. */
export const standIn = (outline: Naming & Partial<Outline>): ModuleConfig => ({
  ...namingOf(outline),
  summary: "",
  defaults: {},
  get directives() {
    return Object.fromEntries(outline.directives?.map((directive) => [directive, NAME_ONLY]) ?? []);
  },
  provides: outline.provides?.map((extension) => ({ ...extension, value: undefined })),
});
