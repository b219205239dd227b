/** Modules that LoadModule takes from a JavaScript or TypeScript file. */
import fs from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { fromText, toText } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import type { ModuleConfig } from "./declarations.js";
import { kindOf } from "./disk.js";
import { ConfigError } from "./errors.js";
import { checkedModule } from "./user-module-check.js";

/** Reading is synchronous and importing is not, so reading starts again once `done` has settled. */
export class ImportPending extends Error {
  constructor(readonly done: Promise<unknown>) {
    super("a module is being imported");
  }
}

interface UserModule extends ModuleConfig {
  readonly file: string;
}

/** By URL. */
const imported = new Map<string, ModuleConfig | ConfigError>();

export const isUserModule = (module: ModuleConfig): module is UserModule => "file" in module;

/** Node imports a URL only once, so the file's time is part of it: a restart then sees an edit. */
const urlOf = (file: string): string =>
  `${pathToFileURL(toText(file)).href}?pinion=${fs.statSync(toText(file)).ctimeMs}`;

async function allowTypeScript(): Promise<void> {
  const url = new URL("./typescript-hooks.js", import.meta.url).href;
  const hooks: typeof import("./typescript-hooks.js") = await import(url);
  hooks.install();
}

export async function importUserModule(file: string): Promise<UserModule> {
  if (/\.[cm]?ts$/.test(file)) await allowTypeScript();
  // CommonJS has a cache of its own, by file name.
  delete createRequire(import.meta.url).cache[fs.realpathSync(toText(file))];
  const { default: module } = await import(urlOf(file));
  return Object.assign(checkedModule(module), { file, alwaysLoaded: true });
}

export function loadUserModule(catalog: Catalog, name: string, file: string): void {
  if (kindOf(file) !== "file") throw new ConfigError(`cannot load ${file}: there is no such file`);
  const url = urlOf(file);
  const module = imported.get(url);
  if (!module) {
    const failure = (error: Error): ConfigError => new ConfigError(`cannot load ${file}: ${fromText(String(error))}`);
    const result = importUserModule(file).catch(failure);
    throw new ImportPending(result.then((settled) => imported.set(url, settled)));
  }
  if (module instanceof ConfigError) throw module;
  if (module.name !== name) throw new ConfigError(`${file} holds the module "${module.name}", not "${name}"`);
  if (catalog.loaded.includes(module)) return;
  for (const directive of Object.keys(module.directives ?? {})) {
    const owner = catalog.find(directive)?.module;
    if (owner) throw new ConfigError(`cannot load ${file}: the module ${owner.name} already has ${directive}`);
  }
  catalog.add(module);
}
