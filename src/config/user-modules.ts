/** Modules that LoadModule takes from a JavaScript file. */
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { fromText, toText } from "../http/bytes.js";
import type { Catalog } from "./catalog.js";
import type { ModuleConfig } from "./declarations.js";
import { kindOf } from "./disk.js";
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

/** By URL. */
const imported = new Map<string, ModuleConfig | ConfigError>();

export const isUserModule = (module: ModuleConfig): module is UserModule => "file" in module;

/** Node imports a URL only once, so the file's time is part of it: a restart then sees an edit. */
const urlOf = (file: string): string => `${pathToFileURL(toText(file)).href}?${fs.statSync(toText(file)).ctimeMs}`;

export async function importUserModule(file: string): Promise<UserModule> {
  const { default: module } = await import(urlOf(file));
  if (typeof module?.name !== "string") throw new Error("its default export must be the result of defineModule");
  module.defaults ??= {};
  return Object.assign(module, { file, alwaysLoaded: true });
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
  if (!catalog.loaded.includes(module)) catalog.add(module);
}
