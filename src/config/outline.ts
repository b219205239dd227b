/** What is known of a built-in module without loading its code: enough to read a configuration and to explain a fault. */
import type { Directive, ModuleConfig } from "./declarations.js";

export interface Outline extends Pick<ModuleConfig, "name" | "aliases" | "alwaysLoaded" | "needsLoadModule"> {
  readonly directives: readonly string[];
  readonly provides: readonly { readonly point: string; readonly name: string }[];
  /** Whether one of its directives acts while the text is read. */
  readonly expands: boolean;
}

export function outlineOf({
  name,
  aliases,
  alwaysLoaded,
  needsLoadModule,
  directives = {},
  provides = [],
}: ModuleConfig): Outline {
  return {
    name,
    aliases,
    alwaysLoaded,
    needsLoadModule,
    directives: Object.keys(directives),
    provides: provides.map(({ point, name }) => ({ point, name })),
    expands: Object.values(directives).some((directive) => directive.expand),
  };
}

const NAME_ONLY: Directive<object> = { summary: "", syntax: "", context: "anywhere" };

/** Takes the module's place in a Catalog. No directive may be compiled with it. */
export const standIn = ({
  name,
  aliases,
  alwaysLoaded,
  needsLoadModule,
  directives,
  provides,
}: Outline): ModuleConfig => ({
  name,
  aliases,
  alwaysLoaded,
  needsLoadModule,
  summary: "",
  defaults: {},
  directives: Object.fromEntries(directives.map((directive) => [directive, NAME_ONLY])),
  provides: provides.map((extension) => ({ ...extension, value: undefined })),
});
