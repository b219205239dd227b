import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { BenchError } from "../errors.js";

export interface Program {
  readonly name: string;
  readonly debianPackage: string;
}

export const TASKSET: Program = { name: "taskset", debianPackage: "util-linux" };

/** Debian puts servers in /usr/sbin, which is not on an ordinary user's PATH. */
function searchPath(): string[] {
  return [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), "/usr/local/sbin", "/usr/sbin"];
}

function find({ name }: Program, directories: readonly string[]): string | undefined {
  return directories.map((directory) => join(directory, name)).find(existsSync);
}

function notInstalled(programs: readonly Program[]): BenchError {
  const names = new Set(programs.map(({ name }) => name));
  const packages = new Set(programs.map(({ debianPackage }) => debianPackage));
  return new BenchError(`cannot find ${[...names].join(", ")}; run: sudo apt install ${[...packages].join(" ")}`);
}

export function locate(program: Program): string {
  const path = find(program, searchPath());
  if (path === undefined) throw notInstalled([program]);
  return path;
}

export const isInstalled = (program: Program): boolean => find(program, searchPath()) !== undefined;

/** Names all that is missing at once, so that one command installs it. */
export function requirePrograms(programs: readonly Program[], directories = searchPath()): void {
  const missing = programs.filter((program) => find(program, directories) === undefined);
  if (missing.length > 0) throw notInstalled(missing);
}
