/** A user's module may never have met a type checker, so what would otherwise be ignored is refused as it loads. */
import { fromText } from "../http/bytes.js";
import type { Directive, ModuleConfig } from "./declarations.js";
import { ConfigError } from "./errors.js";
import { PHASES } from "./phase-order.js";
import { didYouMean } from "./suggest.js";

const DECLARED = ["name", "summary", "cacheable", "defaults", "merge", "repeat", "directives", "provides", "order"];
const MEMBERS = [...DECLARED, ...Object.keys(PHASES)];
const CONTEXTS = ["global", "server", "directory", "anywhere"];

/** Whatever goes wrong in `read` is reported at the directive's line. */
function checkedDirective(module: string, name: string, directive: Directive<object>): Directive<object> {
  if (typeof directive.read !== "function") throw new Error(`its directive ${name} needs a function, read`);
  if (!CONTEXTS.includes(directive.context))
    throw new Error(`its directive ${name} needs a context, one of ${CONTEXTS.join(", ")}`);
  return {
    ...directive,
    read(args, section) {
      try {
        const change = directive.read?.(args, section);
        if (!(change instanceof Promise)) return change;
        change.catch(() => {});
        throw new TypeError("read cannot be async");
      } catch (error) {
        if (error instanceof ConfigError) throw error;
        const cause = error instanceof Error ? error.stack : error;
        throw new ConfigError(`the module ${module} failed to read ${name}: ${fromText(String(cause))}`);
      }
    },
  };
}

export function checkedModule(module: Partial<ModuleConfig> | undefined): ModuleConfig {
  if (typeof module !== "object" || typeof module?.name !== "string")
    throw new Error("its default export must be the result of defineModule");
  // A file that only passes on another's export gives the same object each time that it is imported.
  if ("file" in module) return module as ModuleConfig;
  for (const [key, value] of Object.entries(module)) {
    if (!MEMBERS.includes(key)) throw new Error(`a module has no "${key}"${didYouMean(key, MEMBERS)}`);
    if (key in PHASES && typeof value !== "function") throw new Error(`its ${key} must be a function`);
  }
  const { name, summary = "", defaults = {} } = module;
  const directives = Object.entries(module.directives ?? {}).map(
    ([key, directive]) => [key, checkedDirective(name, key, directive)] as const,
  );
  return Object.assign(module, { name, summary, defaults, directives: Object.fromEntries(directives) });
}
