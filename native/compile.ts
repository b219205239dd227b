/** Compiles the addon, for the build and for `pinion rebuild`. */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";

const output = path.dirname(fileURLToPath(import.meta.url));
const sources = path.join(output, "../../native");

export const ADDON = path.join(output, `${process.platform}-${process.arch}.node`);

const FLAGS = [
  ...["-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-fvisibility=hidden"],
  // Where a function is missing, the addon then fails to load, rather than crashing when it first calls that.
  "-Wl,-z,now",
];

export class NoCompiler extends Error {}

const sourceFiles = (): string[] => fs.readdirSync(sources).map((name) => path.join(sources, name));

export function isAddonCurrent(): boolean {
  const builtMs = fs.statSync(ADDON, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return sourceFiles().every((file) => fs.statSync(file).mtimeMs < builtMs);
}

/** CC may name another compiler, with arguments. A failure leaves the earlier addon in place. */
export function compileAddon(): void {
  const { include_dir: headers } = createRequire(import.meta.url)("node-api-headers") as { include_dir: string };
  const [compiler = "cc", ...given] = process.env.CC?.match(/\S+/g) ?? [];
  const units = sourceFiles().filter((file) => file.endsWith(".c"));
  const args = [...given, ...FLAGS, `-I${headers}`, ...units, "-ldl", "-o", `${ADDON}.new`];
  const { error, status } = spawnSync(compiler, args, { stdio: "inherit" });
  if (error) throw new NoCompiler(`there is no C compiler (${compiler})`);
  if (status !== 0) throw new Error(`${compiler} could not compile the addon`);
  // Renamed into place, because overwriting a library in use would crash the server that has it mapped.
  fs.renameSync(`${ADDON}.new`, ADDON);
}
