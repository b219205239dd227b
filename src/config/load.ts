/** Reads a configuration in the supervisor, and restores it in a worker. */

import os from "node:os";
import { fromText, lowerCase } from "../http/bytes.js";
import { mounts } from "../system/mounts.js";
import { buildPolicy } from "./build-policy.js";
import { builtInOutlines, importBuiltIn } from "./built-ins.js";
import { Catalog } from "./catalog.js";
import { type Configuration, compile, type Snapshot } from "./configuration.js";
import { CORE_MODULES } from "./core/index.js";
import type { ModuleConfig } from "./declarations.js";
import { describeProblem, Problems } from "./errors.js";
import { namingOf, type Outline, standIn } from "./outline.js";
import type { Policy } from "./policy.js";
import { type Included, Reader } from "./reader.js";
import { recordedFiles, recordingFiles } from "./recorded-files.js";
import { warnOfUnhandled } from "./script-handlers.js";
import { type Node, nextWord } from "./syntax.js";
import { unusedModules } from "./unused-modules.js";
import { ImportPending, importUserModule, isUserModule } from "./user-modules.js";

/** What the command line says to read. All of it is in byte strings. */
export interface Source {
  readonly serverRoot: string;
  readonly file: string | undefined;
  readonly defines: readonly string[];
  /** What is compiled into the httpd whose place is taken, as lines that are read first of all. */
  readonly defaults?: readonly string[];
  /** Lines read before the file (-C) and after it (-c). */
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** -T: no directory is looked for only to warn that it is missing. */
  readonly trustsDirectories?: boolean;
  /** An address that replaces those of the Listen lines. */
  readonly listen?: string;
  /** Changes the directives once they are all read, for a copy of the server that must not disturb the real one. */
  readonly edit?: (nodes: readonly Node[]) => Node[];
}

export interface Loaded {
  readonly configuration: Configuration;
  readonly policy: Policy;
  readonly problems: Problems;
  readonly includes: readonly Included[];
}

/** The core and every built-in module, of which only the wanted ones have their code. */
async function modulesWith(outlines: readonly Outline[], isWanted: (outline: Outline) => boolean) {
  const modules = outlines.map((outline) => (isWanted(outline) ? importBuiltIn(outline.name) : standIn(outline)));
  return [...CORE_MODULES, ...(await Promise.all(modules))];
}

export const allModules = (): Promise<ModuleConfig[]> => modulesWith(builtInOutlines(), () => true);

function readOnce(source: Source, catalog: Catalog): { reader: Reader; nodes: Node[] } {
  const reader = new Reader(catalog, new Problems(), {
    serverRoot: source.serverRoot,
    defines: new Map(source.defines.map((name) => [name, undefined])),
    moduleFiles: new Map(),
    environment: new Map(Object.entries(process.env).map(([name, value]) => [name, fromText(value ?? "")])),
  });
  const { file } = source;
  let nodes = [
    ...reader.readText(source.defaults?.join("\n") ?? "", "httpd's defaults"),
    ...reader.readText(source.before.join("\n"), "-C"),
  ];
  if (file !== undefined) {
    reader.problems.guard(undefined, () => {
      nodes = nodes.concat(reader.readFile(file));
    });
  }
  if (source.listen !== undefined) {
    nodes = nodes
      .filter(({ name }) => lowerCase(name) !== "listen")
      .concat(reader.readText(`Listen ${source.listen}`, "port"));
  }
  return { reader, nodes: nodes.concat(reader.readText(source.after.join("\n"), "-c")) };
}

async function read(source: Source, outlines: readonly Outline[]): Promise<{ reader: Reader; nodes: Node[] }> {
  const modules = await modulesWith(outlines, ({ expands }) => expands);
  // Whether IfModule finds every module depends on a LoadModule that may come later, hence a second reading.
  for (let isSelective = false; ; ) {
    try {
      const result = readOnce(source, new Catalog(modules, isSelective ? new Set() : undefined));
      if (isSelective || !result.reader.catalog.loadedNames) return result;
      isSelective = true;
    } catch (error) {
      if (!(error instanceof ImportPending)) throw error;
      await error.done;
    }
  }
}

/** ChrootDir may come after the paths that are looked up in it. */
const chrootDirectories = (nodes: readonly Node[], reader: Reader): string[] =>
  nodes.flatMap(({ name, text }) => (lowerCase(name) === "chrootdir" ? reader.resolve(nextWord(text)[0]) : []));

/** Faults are in the result's `problems`; if any is an error, the rest of it must not be used. */
export async function loadConfiguration(source: Source): Promise<Loaded> {
  const outlines = builtInOutlines();
  const { reader, nodes } = await read(source, outlines);
  const { problems, state } = reader;
  const { loaded, loadedNames } = reader.catalog;
  const loadedBuiltIns = new Set(loaded.flatMap((module) => (isUserModule(module) ? [] : module.name)));
  const isLoaded = ({ name }: Outline): boolean => loadedBuiltIns.has(name);
  const userModules = loaded.filter(isUserModule);
  const edited = source.edit?.(nodes) ?? nodes;
  const unused = new Set(unusedModules(outlines.filter(isLoaded), edited, userModules.length > 0));
  const builtInModules = outlines.flatMap((outline) => (isLoaded(outline) && !unused.has(outline) ? outline.name : []));
  const known = outlines.map((outline) => (unused.has(outline) ? { ...outline, provides: [] } : outline));
  const builtIns = await modulesWith(known, ({ name }) => builtInModules.includes(name));
  const catalog = new Catalog([...builtIns, ...userModules], loadedNames);
  const snapshot: Snapshot = {
    nodes: edited,
    state,
    machineName: os.hostname(),
    files: new Map(),
    addresses: new Map(),
    loadedNames,
    builtInModules,
    unusedModules: [...unused].map(namingOf),
    userModuleFiles: userModules.map(({ file }) => file),
  };
  const files = recordingFiles(snapshot, ["", ...chrootDirectories(nodes, reader)], source.trustsDirectories);
  warnOfUnhandled(nodes, catalog, problems);
  mounts.refresh();
  const configuration = compile(snapshot, catalog, files, problems);
  return { configuration, policy: await buildPolicy(configuration, problems), problems, includes: reader.includes };
}

export const importBuiltIns = ({ builtInModules }: Snapshot): Promise<ModuleConfig[]> =>
  Promise.all(builtInModules.map(importBuiltIn));

export async function restoreConfiguration(snapshot: Snapshot): Promise<Configuration> {
  const builtIns = await importBuiltIns(snapshot);
  const others = await Promise.all(snapshot.userModuleFiles.map(importUserModule));
  const problems = new Problems();
  const unused = snapshot.unusedModules.map(standIn);
  const catalog = new Catalog([...CORE_MODULES, ...builtIns, ...unused, ...others], snapshot.loadedNames);
  const configuration = compile(snapshot, catalog, recordedFiles(snapshot), problems);
  if (problems.errors.length > 0) throw new Error(problems.errors.map(describeProblem).join("; "));
  return configuration;
}
