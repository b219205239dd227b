import { adviceForModule } from "../absent-modules.js";
import { moduleName } from "../catalog.js";
import type { Directive } from "../declarations.js";
import { ConfigError, type Origin } from "../errors.js";
import type { Reader } from "../reader.js";
import { describeRetiredModule } from "../retired.js";
import { loadUserModule } from "../user-modules.js";

function reportAbsent(name: string, file: string, origin: Origin, { catalog, problems }: Reader): void {
  const retired = describeRetiredModule(name);
  if (retired) throw new ConfigError(retired);
  // httpd refuses a misspelt name too. Were it only a warning, IfModule would skip the module's rules.
  const meant = /(?:^|\/)mod_(\w+)\.so$/.exec(file)?.[1];
  if (meant && catalog.knows(meant))
    throw new ConfigError(`Pinion has no module ${name}_module; did you mean ${meant}_module?`);
  problems.warn(origin, `Pinion has no module ${name}_module, so it does nothing; ${adviceForModule(name)}`);
}

export const loadModule: Directive<object> = {
  summary:
    "Once a built-in module is named, only the named ones are available; their file is ignored, except that PHP's tells its version. " +
    "One that Pinion lacks brings a warning: IfModule finds it, and its directives are errors. " +
    "A JavaScript file is loaded as a module (see modules.md), and leaves the built-in ones as they are.",
  syntax: "name_module file",
  context: "server",
  expand(args, reader) {
    const name = moduleName(args.word());
    const file = args.word();
    if (/\.[cm]?[jt]s$/.test(file)) return loadUserModule(reader.catalog, name, reader.resolve(file));
    if (!reader.catalog.knows(name)) reportAbsent(name, file, args.origin, reader);
    reader.catalog.load(name);
    reader.problems.origins.set(`${name}_module`, args.origin);
    reader.state.moduleFiles.set(name, file);
  },
};
