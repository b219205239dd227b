/** Modules that LoadModule takes from a JavaScript file. */
import { pathToFileURL } from "node:url";
import { fromText, toText } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import type { ModuleConfig } from "./declarations.js";
import { ConfigError } from "./errors.js";

/** Reading is synchronous and importing is not, so reading starts again once `done` has settled. */
export class ImportPending extends Error {
  constructor(readonly done: Promise<unknown>) {
    super("a module is being imported");
  }
}

export interface UserModule extends ModuleConfig {
  readonly file: string;
}

const imported = new Map<string, ModuleConfig | ConfigError>();

export const isUserModule = (module: ModuleConfig): module is UserModule => "file" in module;

export async function importUserModule(file: string): Promise<UserModule> {
  const { default: module } = await import(pathToFileURL(toText(file)).href);
  if (typeof module?.name !== "string") throw new Error("its default export is not a module");
  module.defaults ??= {};
  return Object.assign(module, { file, alwaysLoaded: true });
}

export function loadUserModule(catalog: Catalog, name: string, file: string): void {
  const module = imported.get(file);
  if (!module) {
    const failure = (error: Error): ConfigError => new ConfigError(`cannot load ${file}: ${fromText(error.message)}`);
    const result = importUserModule(file).catch(failure);
    throw new ImportPending(result.then((settled) => imported.set(file, settled)));
  }
  if (module instanceof ConfigError) throw module;
  if (module.name !== name) throw new ConfigError(`${file} holds the module "${module.name}", not "${name}"`);
  if (!catalog.loaded.includes(module)) catalog.add(module);
}

/** A file that failed is tried again on the next restart. */
export function forgetFailedImports(): void {
  for (const [file, module] of imported) if (module instanceof ConfigError) imported.delete(file);
}
